"""The tuning values of the Newton loop. The manual's own constants are in `stopping`.

A distance is a share of a variable's size: its magnitude, or its typical size if that is more.
After a change, run `make bench ARGS=robustness`.
"""

import math
from dataclasses import dataclass

import numpy as np

# Scales and rounding
SMALLEST_SCALE = 1e-50  # a smaller start is taken to mean zero
MEANT_AS_ZERO = 1e-12  # a start this small says nothing of the scale of a function's variable
ROUNDING_UNITS = 8  # of ε, in one value of f
MOST_RISE, MOST_RISE_AT_ZERO = 1e-10, 1e-20  # of f, and absolute: what rounding may add in a step
CANCELLED_RISE = 1e-6  # of f: the same where terms cancel, and the slopes show a fall
UNDERFLOW = 1e-280
START_SHIFTS = (1e-8, 1e-4, 1e-2)  # distances at which to replace a start that is not finite

# Line search
SUFFICIENT_DECREASE = 1e-4  # Armijo's constant
MOST_TRIALS = 60
FINEST_ETA = 1e-3  # with eta = 0 the search would end only at rounding
STEEP = 0.2  # of the first slope: a Newton step leaves 0.3 of it on x⁴, and 0.37 on exp(-x)
LEAST_GROWTH, MOST_GROWTH = 1.1, 10.0  # of the step, in an extrapolation
STILL_STEEP = 0.7  # of the slope before: a step with no cubic to guide it then grows fourfold
SAFEGUARD = 0.1  # of a bracket: how far an interpolation stays from its ends
NARROWEST_BRACKET, NARROWEST_AT_DOMAIN_EDGE = 1e-4, 0.2  # of the step
ON_BREAKPOINT = 1 - 1e-12  # a step this near a bound is taken to reach it

# Stopping
AUTO_RESOLUTION, E04LB_RESOLUTION = 1e-6, 1e-2  # of the typical size: the least that xtol is of
WEAK_XTOL = 1e-3
PATIENCE = 4  # idle steps in a stall
SHRINKING = 0.95  # of the shortest idle step: a shorter one is progress
VANISHING = 1e-24  # of the first f: below it, only shrinking steps above xtol are progress
SLOPE_NOISE = 1e-13  # of the curvature times x: well above the rounding in a slope
FIT_SLOPE_NOISE = 1e-10  # of the curvature times x²
FIT_ACCURACY = 1e-6  # of f
UNBOUNDED_X, UNBOUNDED_F = 1e60, -1e300  # times the start's size, and absolute
RUNAWAY = 1e5  # times the start's size and value

# Method auto
NEWTON_TRUST = 10.0  # radii that an undamped step on the true Hessian may span
POOR_RATIO, GOOD_RATIO = 0.25, 0.75  # reduction ratios at which the radius shrinks, and grows
MOST_SHRINKING, LEAST_RADIUS = 0.1, 1e-100
MISMATCH = 1e3  # between the quartiles of the root of the curvature times the magnitude
FEWEST_RESCALED = 20  # variables: fewer are soon thawed, and curvatures often mislead them
BACKTRACKS_A_MODEL = 8  # before Newton's and Gauss-Newton's change places
SLOW_DECREASE = 0.01  # of f in an undamped step: Gauss-Newton has done its part
CORRECTED_RISE = 100  # times the noise in f
MOST_CORRECTIONS = 3
CORRECTION_PROMISE = 0.8  # of the excess in f
MOST_REDUCTIONS = 3  # of the free set, for one direction
FEW_VARIABLES = 20  # so few find their active set sooner than an interior point method starts
LOST_PIVOT = 1e7  # a diagonal element over its pivot: least squares then needs orthogonal factors
MOST_ORTHOGONAL = 100  # variables
ACTIVE_SET_CHANGES = 6  # which together cost about as much as that method


@dataclass(frozen=True, slots=True)
class Preset:
    """What may differ between runs of method auto."""

    # A step is measured against each variable's magnitude, taken to be at least this share of its
    # start. With None, all variables share one fixed measure.
    least_share: float | None = 1.0
    first_radius: float = 1.0  # as a share of the start
    most_radius: float = 1e100  # as the root mean square of the measured step
    # The Gauss-Newton model takes time to compile, which only a hard problem repays.
    backtracks_before_gauss_newton: float = BACKTRACKS_A_MODEL
    backtracks_before_corrections: float = 1
    damped_steps: float = math.inf  # before magnitudes and curvatures take turns as the measure


FOR_FORMULAS = Preset(damped_steps=20)
FOR_MIRRORS = Preset()  # a mirror image misstates the magnitudes on purpose
# A fit begins with care, since a long step can carry a parameter across a pole into another basin.
# Worth: 1 run's lowest value, and 2% of the evaluations.
FOR_FITS = Preset(
    least_share=0.01,
    first_radius=0.1,
    most_radius=0.25,
    backtracks_before_gauss_newton=0,
    backtracks_before_corrections=2,
)
RESTARTS = (
    Preset(
        least_share=None,
        backtracks_before_gauss_newton=math.inf,
        backtracks_before_corrections=math.inf,
    ),
    Preset(least_share=None, backtracks_before_gauss_newton=0, backtracks_before_corrections=0),
    Preset(first_radius=0.01, backtracks_before_gauss_newton=0, backtracks_before_corrections=10),
)

# Quasi-Newton steps. After a change, run `make bench ARGS=calls`.
SPREAD_OF_UNITS = 100  # between two starts: beyond it, each variable is measured by its own
FIRST_REACH, REACH_GROWTH = 2.0, 10.0  # the longest first trial: in units, and times the last step
CLEAR_FALL = 1e-8  # of f: the values then say something of the curvature
MOST_CUBIC_FACTOR = 4  # by which they may change it
MOST_FACES, FACE_SHARES = 5, tuple(0.25**k for k in range(12))  # in one step within the bounds
FEW_PROBES, MOST_PROBES = 5, 20  # in a line search that has a bracket, and in any
WORTH_A_VALUE = 0.1  # of the fall so far, over n: what one more value must promise
PARABOLA_REACH = 0.7  # of the way to the next probe
SHORTEST_FORWARD_STEP = 1e-6  # a hundred times the step of a forward difference
SHORTEST_SECANT_STEP = 0.01  # of xtol
SECANT_EVALUATIONS = (150, 25)  # and so many more for each variable, before Newton's steps begin
SECANT_SHARE = 1 / 4  # of maxcal: Newton's steps need fewer evaluations, so they keep the rest
DRIFT = 1e4  # times the start's size
SAME_HESSIAN = 1e-8  # so far from where it was differenced, with steps 500 times as long
PRODUCT_STEPS = (1e-5, 2e-4)  # of a difference of gradients: given ones, and differenced ones
PRODUCT_TOLERANCE = 1e-7  # of the right-hand side
PRODUCT_RADIUS = 16  # Newton steps
PRODUCT_RAY = (1.0, 0.1, 1e-2, 1e-3, 1e-4)
PRODUCT_STEP_TOLERANCE = 1e-3  # the same for a Newton step, which proves nothing
FEWEST_FOR_PRODUCTS = 200  # variables: a whole Hessian of fewer costs little more
VANISHED_RESIDUALS = 1e-6  # of JᵀJ's least eigenvalue: what their curvature could add to it
# Marquardt's steps. A ratio is the fall in f over that which the model predicts.
FIRST_RADIUS, RADIUS_SLACK = 0.3, 1.1  # for each variable; and by which a step may pass it
KEPT_JACOBIAN = 0.5  # the ratio above which an update will do for the next step
MOST_BEND = 0.75  # of a step: the longest correction for the residuals' curvature
SECOND_RADIUS = 3  # times that, in a second descent
LOST_RANK = 1e-6  # of the Jacobian's largest singular value
SPENT = 1e-3  # of f: an updated Jacobian that promises less is differenced anew
# Noise and wrong gradients. Noise is a share of f and its change across the variables' sizes.
FIRST_AUDIT, PATIENT_AUDIT = 15, 120  # evaluations that led to no step
LEAST_NOISE = 1e-13
ROUNDED = (1e-9, 1e-4)  # of the values: the errors of a function that gives fewer digits
CLEAR_VALUE = 1e-4  # of f: with less noise, f is not what is left of terms that cancel
NOISE_SPACINGS = (1e-6, 1e-4, 3e-3, 3e-2)  # each is tried if most values at the last were equal
OTHER_NOISE = 10  # times more or less than was allowed for
MOST_ERROR = 1e-3  # that sets the step of a difference
AUDIT_STEP, LONG_AUDIT_STEP = 1e-5, 1e-2  # the second where noise would hide the first
WRONG_SLOPE = 0.01  # of the slope
WRONG_PLACE, SLIGHT_SHIFT = 1e-8, 1e-4  # how far it moves the minimum: to be seen, and to matter
ASIDE = 1e-2  # from a level point to one whose slopes show the gradient's sign
SADDLE_STEP = 1e-4  # of second differences, and so their relative error
STRADDLED, POLE_FALL = 1e-4, 0.01  # of a variable's size; and of f, on halving such a variable
LARGE_CONSTANT = 1e9  # times f's fall, or 1: differences of values then miss a valley's slope
CLEAR_RISE = 10  # times the noise
NOISY_ROUNDS = 10  # examinations, and changes in the noise
MOST_TURNS, MOST_TURNED = 6, 30  # of the axes in one examination; axes, if a gradient is given
LIKE_CURVATURE = (1 / 3, 3)  # times that which was expected along an axis

# Optimality
TOLERANCE = 10  # times xtol: the distance within which a point counts as the minimum
NEAR_ZERO_MULTIPLIER = 1e-9  # as the distance that would cancel it
SINGULAR_PIVOT = 1e-13  # of its diagonal element
MODEL_RADIUS = 8  # Newton decrements
MODEL_ERROR = 0.1  # squared, as a share of the change in the gradient
JUMP = 1e-3  # of 1 + |f|: a fall that no rounding explains
SEEN_VARIATION = 1e-8  # of the change in f that its curvature implies over the variables' sizes
NEGLIGIBLE_F = 1e-9
SECANT_DISTANCE, SECANT_SLOPE = 1e-2, 1e3  # a slope is nothing beside this multiple, that far off
EDGE_DISTANCES = (1e-6, 1e-2, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 1e3)
# A bell is seen from 27 widths away, so these meet any that is within 500 widths.
SCAN_DISTANCES = tuple(np.geomspace(0.1, 1e3, 100))
EDGE_BISECTIONS = 20
PAST_EDGE, CLEAR_PAST_EDGE = 1e-2, 1e-10  # a distance, and the share of f by which it changes there
FADING_STEP = 100  # times the distance to an edge: a longer Newton step shows a fading slope

# Valleys. A place is the logarithm of the factor by which the leading variable has grown.
LEVEL_PLACES = (0.35, 0.7, 1.4)
OUTWARD_PLACES = (*LEVEL_PLACES, *(1.4 * k for k in range(2, 10)))
INWARD_PLACES = (-0.35, -0.7, -1.4, -2.8, -5.6, -11.2, -22.4)
FADED = 1e6  # times the noise in f: a value, or a curvature over a variable's size, that is nothing
FADED_DIAGONAL = 1e-12  # of H's own: a curvature that is nothing
LONG_SUM, LONG_SUM_NOISE = 200, 64  # variables; what their sum does to the least visible change
VALLEY_FILTERS, VALLEY_SHIFTS, VALLEY_CORRECTIONS = 3, 4, 8
HIGHEST_POWER = 4.5  # of the leader, that another variable is taken to follow
DROWNED = 100  # times the rounding of terms that cancel: a fall that shows nothing
DRIFT_GAIN = 1e-3  # of f: what the slope must promise for doubling x
RUNAWAY_GROWTH = 0.05  # of the leader's relative growth
FADING_FACTOR = 10  # between the noise and a first rise, and between that and a second
FADING_POWER = 0.75  # of one factor, that the next must reach: exp(-x) gives 0.9, and x⁴ 0.6
INWARD_STEPS, MOST_LOST = 30, 6  # in one search, and places at which the floor is not found
SHORTEST_FADE = 1e-4  # between two places
FIRST_LOOK = 40  # iterations before a valley is sought, and twice as many after each failure
KEPT_PATH = 1500  # iterations, after which a fit may take any way down
SLOW_STEP = 0.1  # of f: a step that gains more is not slow
WORTHY_JUMP = 10  # times the last step's gain
NEXT_LOOK = 3  # iterations after a success

# Cones
CONE_DISTANCES = (1e-4, 1e-7, 1e-10)  # within which a tip is sought
CONE_SHRINKING, FINEST_CONE = 1e-3, 2e-10  # of the samples' distance from the tip, and the last
CONE_ZERO = 1e-4  # of that last distance: a tip this near zero is at zero
CONE_GROWTH = 0.2  # of a slope's jump: how much it may grow at four times the distance
MOST_STRETCH = 1e6  # of one variable's radius
CONE_TURN, CONE_COUPLING = 10, 1e-2  # moving one variable so far changes this of another's jump
CONE_PIVOT = 1e-6  # of its diagonal element: a smaller one shows a ridge
CONE_MARGIN = 1e-4  # of the cone's steepness: f must rise by this much in every direction
CONVEXITY_SAMPLES = (4, 200)  # the second only if the cone is not convex
HULL_SAMPLES, CONE_DESCENTS = 50, 12
LARGEST_CONE = 1000  # variables

# Recovery
SPARE_EVALUATIONS = 400
HIDDEN_BY_CONSTANT = 0.01  # of f: the rest beside a constant term that is worth leaving out
KINK_DISTANCE = 1e-10
KINK_LEAST_SIZE = 1e-3  # of the typical size
KINK_JUMP = 100  # times the change in slope that the curvature explains
KINK_ALONE = 1e4  # how much more the variable's own slope must jump than any other
POLE_DISTANCE, POLE_SLOPE = 1e-4, 1e-4  # that far from a pole, less of the slope is left
MOST_MARQUARDT, MARQUARDT_STEPS = 100, 30  # variables, and steps in one recovery
MARQUARDT_CORRECTIONS = 6  # of one step
LEAST_DAMPING, DAMPING_FACTOR = 1e-13, 10  # as a singular value of the scaled Jacobian
NEGLIGIBLE_SQUARES, TOWARDS_ZERO = 1e-12, 0.01  # of the first f; what those steps may leave of it
REFINED_GRADIENT = 0.1  # of the gradient before
RAY_LENGTH = 10.0  # times a variable's size, or times 1 if that is more
RAY_OVERRUN = 1e12  # times that, while each slope is RAY_STEEPENING times the one before
RAY_STEEPENING = 5
RAY_RISE = 1e3  # times the noise in f
RISE_BY_SLOPE = 0.1  # of a rise, which the slope must account for
PLAIN_RISE = 1e-6  # of 1 + |f|: a rise that needs no slope to bear it out
RAY_CORRECTIONS, RAY_CORRECTION_PROMISE = 3, 0.1
RAY_BISECTIONS = 6
BLENDS = 3
LIKE_SOFTEST = 1e3  # times the least differenced curvature
SPHERE_RADIUS, SPHERE_TURNS = 1e-2, 12
SCANNED_ALONE = 4  # variables
RESTART_SHARE = 1 / 3  # of the evaluations that are left
MIRRORS = 3  # restarts from a mirror image
MIRRORED_GROWTH, MIRROR_SCALE = 100, 0.03  # a variable grown so much starts at minus this share
RESTART_GAIN = 1e-6  # of f
LONG_RUN, LONG_CHAIN = 500, 5  # iterations, and for each variable, before brief restarts
BRIEF_SHARE = 1 / 20  # of the evaluations that are left, most of which a slow run may need
SAME_POINT = 0.01  # of each variable, where f is the same as well
FIRST_REVIEW = 32  # iterations of a restart: its heading is first judged at twice as many
SAME_HEADING = 0.95  # a cosine: 0.8 ends restarts that would have found a minimum
FAR_BEHIND = 2  # times the way that it came since the last review
