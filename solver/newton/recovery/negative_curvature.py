"""Directions of negative or zero curvature, along which a lower point hides from the gradient.

The first kind is that of Moré and Sorensen (Math. Programming 16, 1979). Along the second, only
terms of higher order decide, and no finite set of directions is complete: see Anandkumar and Ge
(COLT 2016). We try the lowest eigenvectors, and then blends of the flat ones.

Worth: 91 runs solved, of which 81 would be false successes. The blends alone save 21 of those, and
looking again where bounds block the way saves 2.
"""

from collections.abc import Iterator
from itertools import chain

import numpy as np
from scipy.linalg.blas import dnrm2

from solver.linalg import matrices
from solver.linalg.spectrum import FLAT, MOST_VECTORS, spectrum
from solver.newton import tuning
from solver.newton.evaluator import Iterate
from solver.newton.optimality.conditions import Optimality
from solver.newton.recovery.impasse import Impasse, Stage
from solver.objective import Array


def applies(impasse: Impasse) -> bool:
    """Where f has vanished on the way to infinity, each ray would only lead farther down it."""
    point = impasse.optimality
    if not impasse.in_doubt:
        return impasse.stage is Stage.SADDLE
    if impasse.has_vanished:
        return False
    if not impasse.merits_a_search or abs(point.iterate.f) > tuning.FADED * point.valley_noise:
        return True
    return point.valley.runaways is None


def attempt(impasse: Impasse) -> Iterate | None:
    point = impasse.optimality
    kinds = [_within_bounds]
    if impasse.stopped and impasse.keeps_path:
        kinds += [_onwards, _eigenvectors, _third_order, _blends]
    elif impasse.stopped:
        kinds += [_eigenvectors, _blends]
    rays = chain.from_iterable(kind(point) for kind in kinds)
    return next(filter(None, map(impasse.rays.search, rays)), None)


def _both_ways(point: Optimality, vector: Array) -> tuple[Array, Array]:
    """A vector of the face and its opposite, the one that does not climb first."""
    ray = matrices.expanded(vector, point.face)
    downhill = -ray if point.iterate.g @ ray > 0 else ray
    return downhill, -downhill


def _within_bounds(point: Optimality) -> Iterator[Array]:
    """The most negative curvature. Where bounds block it, look again with their variables held."""
    if point.spectrum.least > -FLAT:
        return
    for ray in _both_ways(point, point.spectrum.vectors[0]):
        face = point.face
        for _ in range(MOST_VECTORS):
            yield ray
            blocked = face & point.evaluator.bounds.blocked(point.iterate.x, ray)
            face = face & ~blocked
            if not (blocked.any() and face.any()):
                break
            narrower = spectrum(matrices.restricted(point.hessian, face), point.sizes[face])
            if narrower.least > FLAT:
                break
            vector = matrices.expanded(narrower.vectors[0], face)
            ray = vector if vector @ ray >= 0 else -vector


def _onwards(point: Optimality) -> Iterator[Array]:
    """The iterates were heading this way, and at an inflection the way goes on."""
    yield _against(point, point.iterate.g)


def _third_order(point: Optimality) -> Iterator[Array]:
    """Against the part of the gradient that the Hessian does not explain, as 3x² is of x³."""
    here, evaluator = point.iterate, point.evaluator
    step = point.tolerance * point.sizes * matrices.aperiodic_signs(here.x.size) * point.face
    there = evaluator.beside(here, evaluator.bounds.reflected(here.x, step))
    if there.finite:
        yield _against(point, there.g - here.g - point.hessian @ (there.x - here.x))


def _against(point: Optimality, gradient: Array) -> Array:
    return matrices.expanded(point.spectrum.factor.solve(-gradient[point.face]), point.face)


def _eigenvectors(point: Optimality) -> Iterator[Array]:
    for vector in point.spectrum.vectors:
        yield from _both_ways(point, vector)


def _blends(point: Optimality) -> Iterator[Array]:
    flat = point.spectrum.flat
    yield from _blends_of(point, flat)
    # Negative curvature that has led nowhere is an error of differences, and so is its direction.
    if point.evaluator.differences_hessian and (len(flat) < 2 or point.spectrum.least < -FLAT):
        yield from _blends_of(point, _softest_axes(point))


def _blends_of(point: Optimality, flat: Array) -> Iterator[Array]:
    """Random blends of flat directions, as abc needs, each also turned to where f is lowest."""
    if len(flat) < 2:
        return
    for weights in np.random.default_rng(0).standard_normal((tuning.BLENDS, len(flat))):
        for ray in _both_ways(point, weights @ flat):
            yield point.evaluator.bounds.reflected(point.iterate.x, ray)
        if not point.evaluator.objective.constant_hessian:
            yield _lowest_on_sphere(point, flat, weights / dnrm2(weights))


def _softest_axes(point: Optimality) -> Array:
    """Differences give x⁴ a curvature at 0, so these may be flat though they do not seem so."""
    sizes = point.sizes[point.face]
    bends = abs(point.hessian.diagonal()[point.face]) * sizes * sizes
    axes: Array = np.diag(sizes)[bends <= tuning.LIKE_SOFTEST * bends.min(initial=np.inf)]
    return axes


def _lowest_on_sphere(point: Optimality, flat: Array, weights: Array) -> Array:
    """Descend on a small sphere in the flat space, for a way down that lies in a narrow cone."""
    here, face = point.iterate, point.face
    radius = tuning.SPHERE_RADIUS / matrices.max_norm(weights @ flat / point.sizes[face])

    def at(weights: Array) -> Iterate:
        return point.evaluator.beside(here, matrices.expanded(radius * (weights @ flat), face))

    lowest, angle = at(weights), 0.5
    for _ in range(tuning.SPHERE_TURNS):
        slopes = flat @ lowest.g[face]
        tangent = slopes - (slopes @ weights) * weights
        if not (lowest.finite and lowest.f > here.f and tangent.any()):
            break
        turned = np.cos(angle) * weights - np.sin(angle) * tangent / dnrm2(tangent)
        trial = at(turned)
        if trial.finite and trial.f < lowest.f:
            lowest, weights = trial, turned
        else:
            angle /= 2
    return lowest.x - here.x
