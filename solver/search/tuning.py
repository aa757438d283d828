"""The tuning values of the global search. After a change, run `make bench ARGS=search`.

`make bench ARGS=search.ablation` says what each part is worth.
"""

# Limits
RESERVE = 0.25  # of a given maxcal and of the time, for finishing what the search has found
TRIAL_EVALUATIONS = 60  # for a local solve that has yet to prove itself the best
FIRST_SOLVE_WORK, FIRST_SOLVE_LEAST = 1e8, 100  # in elements, and in evaluations
FIRST_SOLVE_TIME = 0.5  # of the time limit
BOTTOMLESS = -1e10  # a solve that runs away below this ends the search
RESOLUTION, FIT_RESOLUTION = 1e-12, 1e-7  # of f: values that are closer count as equal
RESOLUTION_NEAR_ZERO = 1e-10  # of the differences between sampled values, or of 1 if that is less
MOST_MINIMA = 10

# Draws
BLIND_SHARE = 0.15  # of the values of a variable that has an anchor
POSITIVE_SHARE = 0.7
MEETING_SHARE = 0.5  # of the terms that are drawn to meet their neighbour, as m meets x in x - m
SPREAD_MEAN, SPREAD_DEVIATION = 0.7, 1.3  # of the log of how far data move a term
SIGNAL_SHARE = 0.5  # of the rows and frequencies that are drawn where the data show something
MOST_PATHS = 8  # from one variable

# Curves
SAMPLE_ROWS, ROWS_A_PARAMETER = 400, 20
SAMPLE_INFORMATION, MOST_SAMPLE_ROWS = 10_000, 6400  # rows times signal over noise, and rows
INSIGNIFICANT = 4  # times the loss for each degree of freedom: two standard errors, squared
RIVAL_LOSS, MOST_RIVALS = 1.5, 3  # on a sample: which valleys are worth solving on all rows
MOST_PARAMETERS = 200  # with more, a fit is searched as any other function
CANDIDATES_A_PARAMETER, MOST_CANDIDATES = 300, 2400
DESCENTS_A_PARAMETER, MOST_DESCENTS = 8, 40
POINT_WORK = 5e4  # in elements: a model that costs more gets fewer candidates and descents
STAGES = ((10, 1), (15, 1 / 2), (60, 1 / 8))  # steps, and the share of the descents that take them
LEADERS, CHILD_SHARE = 4, 0.5
CONFIRMATIONS = 10  # fresh descents to the best value, after which one idle round is enough
MOST_IDLE_ROUNDS, ROUNDS, ROUNDS_A_PARAMETER = 3, 6, 1
ALIAS_PENALTY = 1.1  # on the loss, for each wave too fast for the data to show
SAME_LOSS = 1e-6

# Levenberg-Marquardt
FIRST_DAMPING, DAMPING_DOWN, DAMPING_UP, MOST_DAMPING = 1e-2, 0.2, 6.0, 1e8
LONGEST_STEP = 1  # times a parameter's own size plus its typical one
RIDGE = 1e-14
CONVERGED = 1e-9  # of the loss
REWEIGHINGS = 3

# Any other function. Lengths are shares of a variable's range.
POINTS_A_VARIABLE, FEWEST_POINTS = 4096, 16  # in the first sample
SAMPLE_WORK = 1e7  # in elements
CALL_WORK = 10_000  # what one call of a Python function counts as
EVEN_SHARE = 0.75  # of the sample, within finite bounds
WALKERS, WALKS = 48, 5
NICHE = 0.04
SAME_PLACE = 2e-3
SOLVES, MOST_SOLVES = 6, 40  # those, and one more for each variable
SOLVES_WORK, FEWEST_SOLVES = 1e6, 3  # in elements: a function that costs more gets fewer solves
HOPPERS = 6
IDLE_HOPS, MOST_HOPS = 6, 60
SHORTEST_HOP = 1e-14
MOST_CYCLES, ENOUGH_FOUND = 4, 4
KINK_MOVES, KINK_WALKERS, KINK_WALKS = 6, 24, 30

# Lessons
LESSONS_TIME = 0.25  # of the time limit
LESSON_SLACK = 2.5  # times the share left unexplained, and in standard errors of a correlation
MOST_LEFT, NOTHING_LEFT = 0.3, 1e-20  # of the data's variation
