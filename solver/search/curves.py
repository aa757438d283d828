"""The search for a fit's best parameters.

A round draws candidates, takes the most promising down their valleys in lockstep, and keeps the
ends. Later rounds also redraw one part of the best curves at a time, guided by their residuals.
"""

import math
from functools import cached_property

import numpy as np
from numpy.random import Generator

from solver.expressions import Checked
from solver.expressions.analyses.dependence import dependencies, linear_variables, phases
from solver.expressions.engines.vectorized import Vectorized
from solver.expressions.graph.nodes import Indices
from solver.expressions.passes.sampling import repeated, sample_rows
from solver.fits.checking import CheckedFit
from solver.fits.losses import LOSSES
from solver.objective import Array, Mask
from solver.search import tuning
from solver.search.draws import Draws
from solver.search.lockstep import Descents, Lockstep
from solver.search.signals import Signal, rows_to_sample
from solver.search.solves import End, Solves
from solver.search.symmetries import Symmetries
from solver.search.valleys import Origin, Valley, Valleys

_SIZED_BY = 100  # candidates, whose median gives each parameter its typical size


class CurveSearch:
    """A long table is searched on a sample of about `rows` rows."""

    def __init__(
        self, fit: CheckedFit, solves: Solves, rng: Generator, x0: Array, given: Mask, rows: int
    ) -> None:
        self._x0, self._given = x0, given
        self._fit, self._solves, self._rng = fit, solves, rng
        self._bounds, self._budget = solves.bounds, solves.budget
        movable = np.flatnonzero(self._bounds.movable).tolist()
        self._signal = Signal((fit.observed - np.median(fit.observed)) / fit.sigma)
        self._lockstep, self._unweighted = self._on_sample(rows, movable)
        self._linear, self._nonlinear = self._lockstep.linear, self._lockstep.nonlinear
        self._draws = Draws(fit.model, self._bounds, self._linear, fit.observed)
        self._symmetries = Symmetries(fit.model, self._lockstep, given)
        self._valleys = Valleys(self._symmetries.aliases, fit.rounding, x0, given)
        self._confirmed: list[tuple[float, End]] = []  # by the loss on the sample

    def explore(self) -> None:
        candidates, descents, rounds = self._sizes()
        leaders: list[Valley] = []
        best, idle = math.inf, 0
        for round_ in range(rounds):
            count = self._budget.affordable(candidates, 1 / 3)
            if round_:
                children = self._children(leaders, int(tuning.CHILD_SHARE * count))
                groups = {Origin.FRESH: self._fresh(count - len(children)), Origin.CHILD: children}
            else:
                first = self._solves.best.result.x[None]
                groups = {Origin.FIRST: first, Origin.FRESH: self._fresh(count)}
            self._descend(groups, self._budget.affordable(descents, 1 / 50))
            if not (leaders := self._valleys.best(tuning.LEADERS)):
                continue
            leader, idle = leaders[0], idle + 1
            if leader.loss + self._valleys.margin(leader.loss) < best:
                best, idle = leader.loss, 0
                if not leader.aliases:
                    self._confirm(leader)
            is_sure = leader.fresh >= tuning.CONFIRMATIONS and idle
            is_exact = best <= self._lockstep.rounding or not self._nonlinear
            if is_sure or is_exact or idle >= tuning.MOST_IDLE_ROUNDS:
                return

    def finish(self) -> None:
        """Hand the best valleys to the Newton loop, on all of the rows."""
        valleys = self._valleys.best(tuning.MOST_MINIMA)
        if valleys and len(self._lockstep.observed) < len(self._fit.observed):
            highest = tuning.RIVAL_LOSS * valleys[0].loss
            valleys = [valley for valley in valleys[: tuning.MOST_RIVALS] if valley.loss <= highest]
        for valley in valleys:
            if valley.has_ended or valley is valleys[0]:
                self._confirm(valley).count += valley.descents
        if valleys:
            self._warn_of_alias(self._confirm(valleys[0]))

    def _warn_of_alias(self, found: End) -> None:
        """The start may have led to a fit that is as good, but only at the points of the data."""
        best = self._solves.best
        own, fewest = self._symmetries.aliases(np.array([best.result.x, found.result.x]))
        if own > fewest and found.result.success and self._solves.is_as_good(found.f):
            start = ", ".join(f"{value:.10g}" for value in found.result.x)
            self._solves.warnings.append(
                "This wave is too fast for the spacing of the data, and a slower one fits as well. "
                f"For that one, give x0 = [{start}]."
            )

    def rows_needed(self) -> int:
        """How large a sample the noise calls for, if that is well above the one in use. Else 0."""
        fit, sampled = self._fit, len(self._lockstep.observed)
        if sampled == len(fit.observed):
            return 0
        residuals = fit.observed - self._whole_model.values(self._solves.best.result.x[None])[0]
        noise = np.median((residuals / fit.sigma) ** 2)
        signal = np.var((fit.observed - residuals - np.median(fit.observed)) / fit.sigma)
        needed = np.fmin(tuning.SAMPLE_INFORMATION * noise / signal, tuning.MOST_SAMPLE_ROWS)
        return int(needed) if needed > 3 * sampled else 0

    def _on_sample(self, wanted: int, movable: list[int]) -> tuple[Lockstep, Lockstep | None]:
        """Where sigma holds parameters, z itself is fitted to zero. The plain fit comes too."""
        fit, length = self._fit, len(self._fit.observed)
        rows, weights = np.arange(length), np.ones(length)
        if count := rows_to_sample(length, fit.model.tree.size, wanted):
            rows, weights = self._signal.sample(self._rng, count)

        def lockstep(model: Checked, observed: Array, sigma: Array) -> Lockstep:
            tree, parameters = model.tree, model.parameters
            linear = linear_variables(tree, movable)
            nonlinear = [variable for variable in movable if variable not in linear]
            if model.length != length:
                tree = repeated(tree, length)
            if count:
                tree, parameters = sample_rows(tree, parameters, length, rows)
            return Lockstep(
                Vectorized(tree, parameters),
                observed,
                sigma,
                weights,
                LOSSES[fit.loss],
                linear,
                nonlinear,
                [phase for phase in phases(model.tree) if phase in nonlinear],
                self._bounds,
                self._budget,
                fit.rounding,
            )

        plain = lockstep(fit.model, fit.observed[rows], fit.sigma[rows])
        if fit.varying is None:
            return plain, None
        zeros = np.zeros(len(rows))
        return lockstep(fit.varying.scaled_residuals, zeros, zeros + 1), plain

    def _sizes(self) -> tuple[int, int, int]:
        """How many candidates a round draws, how many of them descend, and the most rounds."""
        searched, size = len(self._nonlinear), self._bounds.lower.size
        candidates = min(tuning.CANDIDATES_A_PARAMETER * searched, tuning.MOST_CANDIDATES)
        descents = min(tuning.DESCENTS_A_PARAMETER * searched, tuning.MOST_DESCENTS)
        work = self._lockstep.model.work + len(self._lockstep.observed) * size**2 / 10
        share = min(1, tuning.POINT_WORK / work)
        rounds = tuning.ROUNDS + tuning.ROUNDS_A_PARAMETER * searched
        return max(int(share * candidates), 20), max(int(share * descents), 4), rounds

    def _fresh(self, count: int) -> Array:
        """Half of them keep the starts that were given, or just one if that leaves none to draw."""
        x0, given = self._x0, self._given
        wanted = np.ones((count, x0.size), np.bool_)
        wanted[:: count if given[self._nonlinear].all() else 2] = ~given
        return self._draws.fill(self._rng, np.broadcast_to(x0, wanted.shape), wanted, self._signal)

    def _children(self, leaders: list[Valley], count: int) -> Array:
        """Copies of the leaders, each with one part drawn again."""
        if not (leaders and count and len(self._parts)):
            return np.empty((0, self._bounds.lower.size))
        rng, points = self._rng, np.array([leader.x for leader in leaders])
        parents = points[(len(points) * rng.random(count) ** 2).astype(np.intp)]
        wanted = self._parts[rng.integers(len(self._parts), size=count)]
        residuals = self._fit.observed - self._whole_model.values(points[:1])[0]
        return self._draws.fill(rng, parents, wanted, Signal(residuals / self._fit.sigma))

    @cached_property
    def _whole_model(self) -> Vectorized:
        return Vectorized(self._fit.model.tree, self._fit.model.parameters)

    @cached_property
    def _parts(self) -> Mask:
        """The sets of parameters that shape one piece of the formula, such as a peak."""
        searched = frozenset(self._nonlinear)
        sets = {below & searched for below in dependencies(self._fit.model.tree).values()}
        parts = sorted(sorted(part) for part in sets if 0 < len(part) < len(searched))
        masks = np.zeros((len(parts), self._bounds.lower.size), np.bool_)
        for mask, part in zip(masks, parts, strict=True):
            mask[part] = True
        return masks

    def _descend(self, groups: dict[Origin, Array], count: int) -> None:
        """Each origin has its share of the descents, since children begin far lower."""
        x = np.vstack(list(groups.values()))
        if self._unweighted is not None:  # it solves for amplitudes that sigma makes nonlinear
            x[1::2] = self._unweighted.project(x[1::2])[0]
        x, losses = self._lockstep.project(x)
        origins = np.repeat(list(groups), list(map(len, groups.values())))
        each = math.ceil(count / (1 + (Origin.CHILD in origins)))
        chosen = np.concatenate([self._promising(losses, origins == o, each) for o in groups])
        descents, origins = Descents.starting_at(x[chosen], losses[chosen]), origins[chosen]
        sizes = np.median(np.abs(x[:_SIZED_BY]), axis=0)
        self._valleys.add(descents, origins)
        self._solves.starts += int(np.count_nonzero(origins != Origin.FIRST))
        for steps, share in tuning.STAGES:
            order = np.argsort(descents.loss, kind="stable")
            going = [
                order[origins[order] == origin][: math.ceil(share * each)] for origin in groups
            ]
            self._lockstep.descend(descents, np.concatenate(going), steps, sizes)

    def _promising(self, losses: Array, among: Mask, count: int) -> Indices:
        """Half of them are the best, and half come from the best fifth."""
        finite = np.flatnonzero(among & np.isfinite(losses))
        order = finite[np.argsort(losses[finite], kind="stable")]
        best, others = np.split(order[: max(len(order) // 5, count)], [count - count // 2])
        return np.concatenate([best, self._rng.permutation(others)[: count // 2]])

    def _confirm(self, valley: Valley) -> End:
        margin = self._valleys.margin(valley.loss)
        for loss, end in self._confirmed:
            if abs(loss - valley.loss) <= margin:
                return end
        x = valley.x
        if not (valley.continues_first and self._solves.ends[0].is_unfinished):
            x = self._symmetries.simplest(x, valley.loss + margin)
        self._confirmed.append((valley.loss, end := self._solves.confirm(x)))
        return end
