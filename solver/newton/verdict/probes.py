"""The directions in which a lower point can hide from the gradient.

They are negative curvature, flat directions, and the ways off bounds whose multipliers are near
zero. No finite set of directions is complete, so these are chosen to catch each known kind of trap.
"""

from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np
from scipy.linalg.blas import dnrm2

from solver.linalg import matrices
from solver.linalg.spectrum import FLAT, MOST_VECTORS, spectrum
from solver.newton.evaluations import Sample
from solver.newton.scales import largest, uneven_signs
from solver.newton.verdict.walks import Walker
from solver.objective import Array

MIXTURES = 3
TURNS = 12
TURNING_DISTANCE = 1e-2


def leave_saddle(walker: Walker) -> Sample | None:
    """A lower point along the most negative curvature, if there is any."""
    return _first_lower(walker, _negative_curvature(walker))


def find_lower(walker: Walker) -> Sample | None:
    kinds = (_negative_curvature, _newton, _least_curved, _off_bounds, _third_order, _mixtures)
    return _first_lower(walker, chain.from_iterable(kind(walker) for kind in kinds))


def _first_lower(walker: Walker, directions: Iterable[Array]) -> Sample | None:
    return next(filter(None, map(walker.walk, directions)), None)


def _both_ways(walker: Walker, vector: Array) -> tuple[Array, Array]:
    """A vector of the face and its opposite, the one that does not climb first."""
    direction = matrices.expanded(vector, walker.face)
    downhill = -direction if walker.here.g @ direction > 0 else direction
    return downhill, -downhill


def _inwards(walker: Walker, direction: Array) -> Array:
    blocked = walker.evaluator.bounds.blocked(walker.here.x, direction)
    return np.where(blocked, -direction, direction)


def _negative_curvature(walker: Walker) -> Iterator[Array]:
    """Where bounds block the lowest eigenvector, look again with their variables held."""
    if walker.spectrum.least > -FLAT:
        return
    for direction in _both_ways(walker, walker.spectrum.vectors[0]):
        face = walker.face
        for _ in range(MOST_VECTORS):
            yield direction
            blocked = face & walker.evaluator.bounds.blocked(walker.here.x, direction)
            face = face & ~blocked
            if not (blocked.any() and face.any()):
                break
            narrower = spectrum(matrices.restricted(walker.hessian, face), walker.sizes[face])
            if narrower.least > FLAT:
                break
            vector = matrices.expanded(narrower.vectors[0], face)
            direction = vector if vector @ direction >= 0 else -vector


def _newton(walker: Walker) -> Iterator[Array]:
    """The iterates were heading this way, and at an inflection the way goes on."""
    yield matrices.expanded(walker.spectrum.factor.solve(-walker.here.g[walker.face]), walker.face)


def _least_curved(walker: Walker) -> Iterator[Array]:
    for vector in walker.spectrum.vectors:
        yield from _both_ways(walker, vector)


def _off_bounds(walker: Walker) -> Iterator[Array]:
    on_bound = walker.face & ~walker.evaluator.bounds.inside(walker.here.x)
    for index in on_bound.nonzero()[0][:MOST_VECTORS]:
        yield _inwards(walker, np.where(np.arange(on_bound.size) == index, 1.0, 0.0))


def _third_order(walker: Walker) -> Iterator[Array]:
    """Against the part of the gradient that the Hessian does not explain, as 3x² is of x³."""
    here, face, evaluator = walker.here, walker.face, walker.evaluator
    move = _inwards(walker, walker.nearest * walker.sizes * uneven_signs(face.size) * face)
    there = evaluator.at(evaluator.bounds.clip(here.x + move))
    surprise = there.g - here.g - walker.hessian @ (there.x - here.x)
    if there.usable:
        yield matrices.expanded(walker.spectrum.factor.solve(-surprise[face]), face)


def _mixtures(walker: Walker) -> Iterator[Array]:
    """Random blends of flat directions, as abc needs, each also turned to its lowest bearing."""
    flat = walker.spectrum.flat
    if len(flat) < 2:
        return
    for weights in np.random.default_rng(0).standard_normal((MIXTURES, len(flat))):
        for direction in _both_ways(walker, weights @ flat):
            yield _inwards(walker, direction)
        if not walker.evaluator.constant_hessian:
            yield _turned(walker, weights / dnrm2(weights))


def _turned(walker: Walker, bearing: Array) -> Array:
    """Descend on a small sphere in the flat space, for a way down that lies in a narrow cone."""
    evaluator, face, flat = walker.evaluator, walker.face, walker.spectrum.flat
    radius = TURNING_DISTANCE / largest(bearing @ flat / walker.sizes[face])

    def sample_at(bearing: Array) -> Sample:
        move = matrices.expanded(radius * (bearing @ flat), face)
        return evaluator.at(evaluator.bounds.clip(walker.here.x + move))

    lowest, angle = sample_at(bearing), 0.5
    for _ in range(TURNS):
        slopes = flat @ lowest.g[face]
        sideways = slopes - (slopes @ bearing) * bearing
        if not (lowest.usable and lowest.f > walker.here.f and sideways.any()):
            break
        turned = np.cos(angle) * bearing - np.sin(angle) * sideways / dnrm2(sideways)
        sample = sample_at(turned)
        if sample.usable and sample.f < lowest.f:
            lowest, bearing = sample, turned
        else:
            angle /= 2
    return lowest.x - walker.here.x
