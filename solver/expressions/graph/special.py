"""Special functions, and those of their derivatives whose textbook forms lose their digits.

The derivative of erfcx, 2a·erfcx(a) − 2/√π, is all rounding error at a = 10⁸. Such a derivative is
worked out here, as a function of its own that takes its order n as the first operand.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache, wraps
from importlib import import_module
from typing import Any

import numpy as np

from solver.objective import Array

_ROOT_PI, _ROOT_TWO = math.sqrt(math.pi), math.sqrt(2)

# From each of these arguments on, an asymptotic series is exact to rounding.
_FAR_FADDEEVA, _FADDEEVA_TERMS = 7.0, 32
_FAR_BESSEL, _BESSEL_TERMS = 22.0, 26
_FAR_POLYGAMMA = 16
_BERNOULLI = (1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6)  # B₂, B₄, …

_NEAR_FADDEEVA = 2.5  # up to here its recurrence is exact to any order that is needed
_TRAPEZOID_STEP, _TRAPEZOID_NODES = 0.44, 16  # nodes on each side of zero
_SINC_TERMS = 12


@dataclass(frozen=True, slots=True)
class FromScipy:
    """A function of `scipy.special`, which is imported only once it is called."""

    name: str

    def __call__(self, *operands: Any) -> Any:
        return getattr(import_module("scipy.special"), self.name)(*operands)


_erfcx, _wofz, _zeta = FromScipy("erfcx"), FromScipy("wofz"), FromScipy("zeta")


def _with_orders(count: int) -> Callable[[Callable[..., Array]], Callable[..., Array]]:
    """Hand a function its first operands as integers, and the others as flat arrays of one length.

    An order is the same in all elements, though it may come as an array.
    """

    def adapt(function: Callable[..., Array]) -> Callable[..., Array]:
        @wraps(function)
        @np.errstate(all="ignore")
        def elementwise(*operands: Any) -> Array:
            arrays = np.broadcast_arrays(*operands)
            if not arrays[0].size:
                return np.empty(arrays[0].shape)
            orders = [int(array.flat[0]) for array in arrays[:count]]
            flat = [array.astype(np.float64).ravel() for array in arrays[count:]]
            return function(*orders, *flat).reshape(arrays[0].shape)

        return elementwise

    return adapt


def _series(coefficients: list[float], t: Any) -> Any:
    """Σ coefficients[k] tᵏ"""
    total = np.full_like(t, coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        total *= t
        total += coefficient
    return total


def _rising(a: float, n: int) -> float:
    return math.prod((a + k for k in range(n)), start=1.0)


def polygamma(n: Any, a: Any) -> Any:
    """For n ≥ 1. SciPy adds up −a terms where a < 0, so there the series is reflected."""
    s = n + 1.0
    series = _zeta(s, np.abs(a))
    if np.any(a < 0):
        with np.errstate(all="ignore"):
            near = a - np.rint(a)
            around = near**-s + _zeta(s, 1 + near) + (-1.0) ** s * _zeta(s, 1 - near)
            series = np.where(a < 0, around - (-1.0) ** s * _zeta(s, 1 + np.abs(a)), series)
    return (-1.0) ** s * FromScipy("gamma")(s) * series


@_with_orders(1)
def polygamma_step(n: int, a: Array, b: Array) -> Array:
    """ψ⁽ⁿ⁾(a + b) − ψ⁽ⁿ⁾(a), also where b is a tiny share of a."""
    ends = np.stack([a + b, a])
    values: Array = np.subtract(*(polygamma(n, ends) if n else FromScipy("digamma")(ends)))
    if (close := np.abs(b) < a / 16).any():
        values[close] = _small_polygamma_step(n, a[close], b[close])
    return values


def _small_polygamma_step(n: int, a: Array, b: Array) -> Array:
    """The recurrence up to a large a, and Stirling's series there, differenced term by term."""

    def step(power: int, at: Array) -> Any:
        """Of the nth derivative of at⁻ᵖᵒʷᵉʳ."""
        change = np.expm1(-(power + n) * np.log1p(b / at))
        return (-1) ** n * _rising(power, n) * at ** -(power + n) * change

    shift = _FAR_POLYGAMMA if a.min() < _FAR_POLYGAMMA else 0
    far = a + shift
    if n:
        total = np.expm1(-n * np.log1p(b / far)) * -math.factorial(n - 1) / (-far) ** n
    else:
        total = np.log1p(b / far)
    total -= step(1, far) / 2
    for k, bernoulli in enumerate(_BERNOULLI, 1):
        total -= bernoulli / (2 * k) * step(2 * k, far)
    return np.asarray(total - step(1, a + np.arange(shift)[:, None]).sum(axis=0))


@_with_orders(1)
def erfcx_derivative(n: int, a: Array) -> Array:
    earlier, values = -1 / _ROOT_PI, _erfcx(a)
    for k in range(n):
        earlier, values = values, 2 * a * values + 2 * max(k, 1) * earlier
    if (far := a > _FAR_FADDEEVA).any():
        values[far] = _far_faddeeva(n, 1 / a[far], -0.5 / a[far] ** 2) / _ROOT_PI
    return np.asarray(values)


@np.errstate(all="ignore")
def inverse_mills(a: Any) -> Any:
    """φ(a)/Φ(a), the slope of log Φ."""
    return _ROOT_TWO / _ROOT_PI / _erfcx(-a / _ROOT_TWO)


@_with_orders(0)
def mills_excess(a: Array) -> Array:
    """a + φ(a)/Φ(a), whose terms cancel in the lower tail."""
    values: Array = a + inverse_mills(a)
    if (far := a < -_FAR_FADDEEVA * _ROOT_TWO).any():
        t = -1 / a[far] ** 2
        ratio = _series(_faddeeva_coefficients(1), t) / _series(_faddeeva_coefficients(0), t)
        values[far] = ratio / a[far]
    return values


@cache
def _faddeeva_coefficients(n: int) -> list[float]:
    odd_products = (math.prod(range(1, 2 * m, 2)) for m in range(_FADDEEVA_TERMS))
    return [(-1) ** n * c * _rising(2 * m + 1, n) for m, c in enumerate(odd_products)]


def _far_faddeeva(n: int, inverse: Any, t: Any) -> Any:
    """The nth derivative by ζ of Σ (2m − 1)!! σ²ᵐ/ζ²ᵐ⁺¹, given 1/ζ and t = σ²/ζ²."""
    return _series(_faddeeva_coefficients(n), t) * inverse ** (n + 1)


def voigt_profile(x: Any, sigma: Any, gamma: Any) -> Any:
    """It depends on σ² alone, so a fit may let σ pass through 0."""
    return FromScipy("voigt_profile")(x, np.abs(sigma), gamma)


@_with_orders(2)
def voigt_derivative(n: int, k: int, x: Array, sigma: Array, gamma: Array) -> Array:
    """The profile's derivative of order n, taken k times by γ and otherwise by x."""
    values = _complex_voigt(n, np.stack([np.abs(x), np.abs(sigma), gamma]).tobytes())
    sign = (1, -1, -1, 1)[k % 4] * (np.sign(x) if (n - k) % 2 else 1)
    return np.asarray(sign * (values.imag if k % 2 else values.real))


@lru_cache(maxsize=8)  # a Hessian takes a dozen derivatives, and they are of four orders
def _complex_voigt(n: int, operands: bytes) -> Any:
    """The nth derivative by x of w(z)/(σ√(2π)), with z = (x + iγ)/(σ√2) and Faddeeva's w.

    The profile is the real part of that function.
    """
    x, sigma, gamma = np.frombuffer(operands).reshape(3, -1)
    place, width = x + 1j * gamma, _ROOT_TWO * sigma
    far = np.abs(place) >= _FAR_FADDEEVA * width
    values = np.zeros_like(place)
    if (near := ~far).any():
        values[near] = _near_faddeeva(n, place[near] / width[near])
    # The series lacks the Gaussian, which is all that there is of the profile where γ is 0.
    gaussian = far & (width > 0) & (gamma < 1e-3 * width)
    if gaussian.any():
        z = place[gaussian] / width[gaussian]
        values[gaussian] = np.where(z.imag < -1e-3, 2, 1) * _gaussian_derivative(n, z)
    values = np.where(values != 0, values / (_ROOT_PI * width ** (n + 1)), 0)
    if far.any():
        inverse = 1 / place[far]
        values[far] += 1j / math.pi * _far_faddeeva(n, inverse, (sigma[far] * inverse) ** 2)
    return values


def _gaussian_derivative(n: int, z: Any) -> Any:
    """Of exp(−z²)."""
    return _raise_order(n, z, 0.0, np.exp(-z * z))


def _raise_order(n: int, z: Any, constant: complex, values: Any) -> Any:
    """The nth derivative of a function with these values, for which f′ = constant − 2zf."""
    earlier = -constant / 2
    for k in range(n):
        earlier, values = values, -2 * (z * values + max(k, 1) * earlier)
    return values


def _near_faddeeva(n: int, z: Any) -> Any:
    """w⁽ⁿ⁾(z). Each step of the recurrence loses a factor of about 2|z|²."""
    values = _raise_order(n, z, 2j / _ROOT_PI, _wofz(z))
    if n > 2 and (middle := np.abs(z) > _NEAR_FADDEEVA).any():
        values[middle] = _faddeeva_by_trapezoids(n, z[middle])
    return values


def _faddeeva_by_trapezoids(n: int, z: Any) -> Any:
    """(i/π) ∫ g⁽ⁿ⁾(t)/(z − t) dt for the Gaussian g, with the residue at t = z.

    The nodes are placed so that z lies midway between two of them.
    """
    h = _TRAPEZOID_STEP
    t = np.mod(z.real + h / 2, h) + h * np.arange(-_TRAPEZOID_NODES, _TRAPEZOID_NODES)[:, None]
    total = np.sum(_gaussian_derivative(n, t) / (z - t), axis=0)
    residue = 2 * _gaussian_derivative(n, z) / (1 + np.exp(2 * math.pi / h * z.imag))
    return 1j * h / math.pi * total + residue


def sinc(a: Any) -> Any:
    """sin(πa)/(πa)"""
    return sinc_derivative(0, a)


@_with_orders(1)
def sinc_derivative(n: int, a: Array) -> Array:
    whole = np.rint(a)  # taken off before π rounds it
    sign, part, x = 1 - 2 * (whole % 2), a - whole, math.pi * a
    sine, cosine = sign * np.sin(math.pi * part), sign * np.sin(math.pi * (0.5 - np.abs(part)))
    values = sine / x
    for k in range(1, n + 1):
        values = ((sine, cosine, -sine, -cosine)[k % 4] - k * values) / x
    if (near := np.abs(a) < 0.5).any():
        powers = range(n % 2, 2 * _SINC_TERMS, 2)
        terms = [(-1) ** ((p + n) // 2) / (math.factorial(p) * (p + n + 1)) for p in powers]
        values[near] = _series(terms, x[near] ** 2) * x[near] ** (n % 2)
    return np.asarray(math.pi**n * values)


@_with_orders(1)
def bessel_j_ratio(n: int, a: Array) -> Array:
    """Jₙ(a)/aⁿ, whose derivative is −a times that of the next order."""
    return _over_power(n, np.abs(a), "j", -1)


@_with_orders(1)
def bessel_i_ratio(n: int, a: Array) -> Array:
    """Iₙ(a)/aⁿ, whose derivative is a times that of the next order."""
    return _over_power(n, np.abs(a), "i", 1)


def _over_power(n: int, a: Array, kind: str, sign: int) -> Array:
    values = FromScipy(f"{kind}1")(a) if n == 1 else FromScipy(f"{kind}v")(n, a)
    near_zero = (1 + sign * a * a / (4 * n + 4)) / (2**n * math.factorial(n))
    return np.asarray(np.where(a < 1e-4, near_zero, values / a**n))


@_with_orders(2)
def scaled_bessel_derivative(v: int, n: int, a: Array) -> Array:
    """The nth derivative of exp(−|a|) Iᵥ(a). At 0 it is the mean of the two sides'."""
    x, values = np.abs(a), np.empty_like(a)
    far = x > _FAR_BESSEL
    if (near := ~far).any():
        # To differentiate is to take half the second difference in v.
        orders = np.abs(np.arange(v - n, v + n + 1))[:, None]
        values[near] = np.diff(FromScipy("ive")(orders, x[near]), 2 * n, axis=0)[0] / 2**n
    if far.any():
        term, terms = (-1) ** n / (_ROOT_TWO * _ROOT_PI), []
        for k in range(_BESSEL_TERMS):
            terms.append(term * _rising(k + 0.5, n))
            term *= ((2 * k + 1) ** 2 - 4 * v * v) / (8 * k + 8)
        values[far] = _series(terms, 1 / x[far]) * x[far] ** -(n + 0.5)
    return np.asarray(values * np.sign(a)) if (v + n) % 2 else values
