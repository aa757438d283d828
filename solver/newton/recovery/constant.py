"""A constant term so large that its rounding hides how the rest of f changes.

The run goes on without it, and adds it back to each value that it reports. A strict minimum is
confirmed by slopes alone, so only a point in doubt pays for compiling the rest.

Worth: 1% of the evaluations.
"""

from solver.newton import tuning
from solver.newton.evaluator import Iterate
from solver.newton.recovery.impasse import Impasse


def applies(impasse: Impasse) -> bool:
    return impasse.merits_a_search and not impasse.optimality.iterate.omitted


def attempt(impasse: Impasse) -> Iterate | None:
    evaluator, here = impasse.optimality.evaluator, impasse.optimality.iterate
    term = evaluator.objective.constant_term
    f = -here.f if evaluator.maximize else here.f
    if term is None or not abs(f - term.value) < tuning.HIDDEN_BY_CONSTANT * abs(f):
        return None
    evaluator.omit(term)
    return evaluator.at(here.x)
