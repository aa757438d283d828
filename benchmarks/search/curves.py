"""Curves from the sciences, drawn with noise in random units, and fitted with no start.

A family is a formula and a function of a `Draw` that gives x and the true parameters.
"""

import zlib
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from solver.expressions import evaluate_data, free_names


class Draw:
    """Units for x and y, and random values in them."""

    def __init__(self, rng):
        self.rng = rng
        self.span, self.height = self.log(1e-4, 1e5), self.log(1e-4, 1e6)
        self.first = 0.0

    def between(self, low, high):
        return self.rng.uniform(low, high)

    def log(self, low, high):
        return np.exp(self.between(np.log(low), np.log(high)))

    def sign(self):
        return self.rng.choice([-1, 1])

    def from_zero(self, rows):
        return np.linspace(0, self.span, rows)

    def positive(self, rows):
        return np.linspace(self.span / rows, self.span, rows)

    def shifted(self, rows):
        self.first = self.span * self.rng.choice([0, -0.5, self.log(0.1, 30)])
        return self.first + self.from_zero(rows)

    def scattered(self, rows):
        self.shifted(2)
        return self.first + self.span * self.rng.random(rows)

    def decades(self, rows, count):
        return self.span * np.logspace(-count / 2, count / 2, rows)

    def place(self, low=0.2, high=0.8):
        return self.first + self.length(low, high)

    def length(self, low, high):
        return self.span * self.between(low, high)

    def rate(self, low, high):
        return self.between(low, high) / self.span

    def turning(self, low, high):
        return 2 * np.pi * self.rate(low, high)

    def phase(self):
        return self.between(-np.pi, np.pi)

    def size(self, low=0.5, high=1.5):
        return self.height * self.between(low, high)


def _peaks(d, count, width=0.012):
    places = [d.place((k + 0.8) / (count + 1), (k + 1.2) / (count + 1)) for k in range(count)]
    return [v for place in places for v in (d.size(0.3, 1), place, d.length(width, 2.5 * width))]


# The parameters stand in the order of their first use.
# fmt: off
FAMILIES = {
    "uneven wave": ("a*cos(2*pi*x/T + p) + b + c*x", lambda d: (
        d.scattered(90), d.size(), d.span/d.between(2, 40), d.phase(), d.size(-3, 3),
        d.size(-1, 1)/d.span)),
    "two tones": ("a*sin(u*x + p) + b*sin(v*x + q) + c", lambda d: (
        d.shifted(200), d.size(), d.turning(2, 12), d.phase(), d.size(0.2, 0.6),
        d.turning(14, 60), d.phase(), d.size())),
    "modulated": ("a*(1 + m*cos(u*x))*sin(w*x + p)", lambda d: (
        d.from_zero(300), d.size(), d.between(0.3, 0.9), d.turning(1.5, 5), d.turning(15, 50),
        d.phase())),
    "chirp": ("a*sin(w*x + r*x^2 + p)", lambda d: (
        d.from_zero(250), d.size(), d.turning(2, 10), d.turning(2, 8)/d.span, d.phase())),
    "wave packet": ("a*exp(-((x - m)/s)^2)*cos(w*(x - m) + p) + c", lambda d: (
        d.shifted(250), d.size(), d.place(0.3, 0.7), d.length(0.08, 0.2), d.turning(10, 40),
        d.phase(), d.size())),
    "fringes": ("a*sin(w*x + p)^2*exp(-k*x) + c", lambda d: (
        d.from_zero(160), d.size(), d.turning(1.5, 10), d.phase(), d.rate(0.3, 2), d.size(0, 1))),
    "harmonics": ("c + a*sin(w*x + p) + b*sin(2*w*x + q)", lambda d: (
        d.shifted(150), d.size(), d.size(), d.turning(3, 15), d.phase(), d.size(0.3, 1.2),
        d.phase())),
    "slit": ("a*(sin(b*(x - m))/(b*(x - m)))^2 + c", lambda d: (
        d.shifted(150), d.size(), d.turning(2, 8), d.place(0.35, 0.65), d.size(0, 0.2))),
    "ringing": ("K*(1 - exp(-z*w*x)*cos(w*sqrt(1 - z^2)*x))", lambda d: (
        d.from_zero(120), d.size(), d.between(0.05, 0.4), d.turning(3, 10))),
    "narrow line": ("c - a/(s*sqrt(2*pi))*exp(-(x - m)^2/(2*s^2))", lambda d: (
        d.shifted(500), d.size(1, 3), d.size()*d.span/100, d.length(0.002, 0.006),
        d.place(0.05, 0.95))),
    "five peaks": (" + ".join(f"a{k}*exp(-(x - m{k})^2/(2*s{k}^2))" for k in range(5)) + " + c",
        lambda d: (d.shifted(300), *_peaks(d, 5), d.size(0, 0.5))),
    "pseudo-Voigt": ("a*(h/(1 + ((x - m)/w)^2) + (1 - h)*exp(-log(2)*((x - m)/w)^2)) + c",
        lambda d: (d.shifted(150), d.size(), d.between(0.2, 0.8), d.place(), d.length(0.02, 0.08),
        d.size())),
    "Fano": ("a*(q*g + x - m)^2/(g^2 + (x - m)^2) + c", lambda d: (
        d.shifted(150), d.size(), d.sign()*d.between(0.7, 3), d.length(0.01, 0.06), d.place(),
        d.size())),
    "skewed peak": ("a*exp(-((x - m)/s)^2/2)*(1 + erf(k*(x - m)/s))", lambda d: (
        d.shifted(120), d.size(), d.place(0.3, 0.6), d.length(0.06, 0.14),
        d.sign()*d.between(1.5, 4))),
    "tailing peak": ("a*exp(s^2/(2*t^2) - (x - m)/t)*erfc((s/t - (x - m)/s)/sqrt(2))", lambda d: (
        d.shifted(120), d.size(), d.length(0.015, 0.04), d.length(0.04, 0.12), d.place(0.2, 0.5))),
    "peak on decay": ("a*exp(-x/t) + b*g^2/((x - m)^2 + g^2)", lambda d: (
        d.from_zero(150), d.size(2, 5), d.length(0.2, 0.6), d.size(), d.length(0.01, 0.04),
        d.place(0.3, 0.8))),
    "log-normal": ("a/x*exp(-(log(x) - m)^2/(2*s^2))", lambda d: (
        d.positive(80), d.size()*d.span, np.log(d.length(0.1, 0.4)), d.between(0.2, 0.7))),
    "spot": ("a*exp(-(x - m)^2/(2*s^2) - (z - n)^2/(2*t^2)) + c", lambda d: (
        {"x": np.repeat(d.shifted(18), 18), "z": np.tile(np.arange(18.0), 18)}, d.size(),
        d.place(), d.length(0.05, 0.15), d.between(4, 13), d.between(1, 3), d.size())),
    "stretched": ("a*exp(-(x/t)^b) + c", lambda d: (
        d.from_zero(80), d.size(), d.length(0.05, 0.3), d.between(0.5, 2.5), d.size(0, 1))),
    "three decays": ("a*exp(-x/r) + b*exp(-x/s) + c*exp(-x/t)", lambda d: (
        d.decades(150, 5), d.size(), d.length(0.01, 0.04), d.size(), d.length(0.5, 2), d.size(),
        d.length(20, 50))),
    "late rise": ("c + a*where(x > m, 1 - exp(-(x - m)/t), 0)", lambda d: (
        d.shifted(100), d.size(), d.size(), d.place(0.2, 0.5), d.length(0.05, 0.2))),
    "hinge": ("a + b*x + c*maximum(x - m, 0)^2", lambda d: (
        d.shifted(60), d.size(), d.size(-1, 1)/d.span, d.sign()*d.size(4, 9)/d.span**2, d.place())),
    "gamma variate": ("a*x^b*exp(-x/t)", lambda d: (
        d.positive(70), d.size()/d.span**2.5, d.between(1.5, 3.5), d.length(0.05, 0.15))),
    "compound interest": ("a*(1 + r)^x", lambda d: (
        np.arange(40.0), d.size(), d.sign()*d.between(0.02, 0.15))),
    "Gompertz": ("a*exp(-b*exp(-k*x))", lambda d: (
        d.from_zero(50), d.size(), d.between(3, 30), d.rate(5, 12))),
    "Verhulst": ("K*n*exp(r*x)/(K + n*(exp(r*x) - 1))", lambda d: (
        d.from_zero(40), d.size(), d.size(0.005, 0.05), d.rate(6, 14))),
    "two steps": ("c + a/(1 + exp((m - x)/s)) + b/(1 + exp((n - x)/t))", lambda d: (
        d.shifted(150), d.size(), d.size(), d.place(0.2, 0.4), d.length(0.01, 0.04),
        d.sign()*d.size(), d.place(0.6, 0.8), d.length(0.01, 0.04))),
    "edge": ("a*erf((x - m)/w) + b*x + c", lambda d: (
        d.shifted(90), d.sign()*d.size(), d.place(), d.length(0.01, 0.08), d.size(-1, 1)/d.span,
        d.size())),
    "titration": ("b + (a - b)/(1 + 10^(n*(x - pK)))", lambda d: (
        np.linspace(-11, -3, 33), d.size(0, 0.3), d.size(), d.sign()*d.between(0.7, 1.5),
        d.between(-9, -5))),
    "Hill": ("v*x^n/(K^n + x^n)", lambda d: (
        d.decades(24, 3), d.size(), d.between(0.8, 3), d.length(0.4, 3))),
    "substrate inhibition": ("v*x/(K + x + x^2/I)", lambda d: (
        d.decades(30, 4), d.size(), d.length(0.1, 0.5), d.length(3, 20))),
    "two sites": ("a*x/(K + x) + b*x/(L + x)", lambda d: (
        d.decades(40, 6), d.size(), d.length(0.01, 0.05), d.size(), d.length(10, 50))),
    "tight binding": ("a*(P + x + K - sqrt((P + x + K)^2 - 4*P*x))/(2*P)", lambda d: (
        d.from_zero(40), d.size(), d.length(0.2, 0.4), d.length(0.01, 0.05))),
    "Planck": ("a/x^5/(exp(0.014388/(x*T)) - 1)", lambda d: (
        np.linspace(2e-7, 3e-6, 80), d.size()*1e-30, d.between(2500, 8000))),
    "Vogel": ("a*exp(B/(x - T))", lambda d: (
        np.linspace(280, 420, 30), d.size(), d.between(150, 400), d.between(140, 200))),
    "diode": ("a*(exp(x/(n*0.02585)) - 1) + x/R", lambda d: (
        np.linspace(0, 0.7, 60), 1e-10*d.between(1, 3), d.between(1.5, 1.7), d.log(200, 1000))),
    "Morse": ("D*(1 - exp(-a*(x - r)))^2 + c", lambda d: (
        d.from_zero(60) + 0.15*d.span, d.size(), d.rate(5, 8), d.length(0.24, 0.28),
        d.size(-3, 0))),
    "critical": ("a*(T - x)^b", lambda d: (
        d.shifted(50), d.size(), d.place(1.005, 1.05), d.between(0.2, 0.5))),
    "roll-off": ("g - 10*log10(1 + (x/f)^(2*n))", lambda d: (
        d.decades(50, 4), d.between(-20, 40), d.length(0.3, 3), d.between(1, 4))),
    "Carreau": ("a*(1 + (t*x)^2)^((n - 1)/2)", lambda d: (
        d.decades(40, 5), d.size(), d.rate(0.3, 10), d.between(0.2, 0.7))),
    "correlation": ("1 + 1/(N*(1 + x/t)*sqrt(1 + x/(25*t)))*(1 + T*exp(-x/s))", lambda d: (
        d.decades(120, 6), d.log(0.5, 20), d.length(5, 20), d.between(0.3, 0.8),
        d.length(0.02, 0.1))),
    "catenary": ("a*cosh((x - m)/a) + c", lambda d: (
        d.shifted(40), d.length(0.15, 0.5), d.place(0.3, 0.7), d.length(-2, 2))),
    "Padé": ("(a + b*x + c*x^2)/(1 + p*x + q*x^2)", lambda d: (
        d.from_zero(80), d.size(), d.size(-4, 4)/d.span, d.size(5, 15)/d.span**2, d.rate(-5, -3),
        d.between(8, 12)/d.span**2)),
    "Cobb-Douglas": ("A*x^a*z^b", lambda d: (
        {"x": d.span*d.rng.uniform(1, 10, 60), "z": d.rng.uniform(1e3, 2e4, 60)}, d.size(),
        d.between(0.2, 0.8), d.between(0.2, 0.8))),
    "long recording": ("a*sin(w*x + p) + c", lambda d: (
        d.shifted(20_000), d.size(), d.turning(500, 5000), d.phase(), d.size())),
    "long spectrum": ("a*exp(-((x - m)/s)^2) + c", lambda d: (
        d.shifted(20_000), d.size(), d.place(), d.length(1e-4, 3e-4), d.size())),
    "eight lines": (" + ".join(f"a{k}/(1 + ((x - m{k})/w{k})^2)" for k in range(8)),
        lambda d: (d.shifted(300), *_peaks(d, 8, 0.005))),
    "logistic in Unix time": ("a/(1 + exp(b - c*x))", lambda d: (
        1.7e9 + 600*np.arange(200.0), d.size(), (c := d.log(5e-5, 3e-4))*(1.7e9 + 6e4), c)),
    "Unix time": ("a*exp(-(x - m)^2/(2*s^2)) + b*sin(2*pi*x/86400 + p) + c", lambda d: (
        1.7e9 + 1800*np.arange(240.0), d.size(), 1.7e9 + d.between(1e5, 3e5),
        d.between(4e3, 2e4), d.size(0.2, 0.6), d.phase(), d.size())),
}
# fmt: on


@dataclass(frozen=True)
class Curve:
    """`best` is the sum of squares that SciPy reaches from the true parameters."""

    name: str
    request: dict
    best: float

    def is_solved(self, f, success):
        return bool(success and f <= 1.001 * self.best)


def draw_curve(name, seed, noise=0.02):
    model, make = FAMILIES[name]
    rng = np.random.default_rng([seed, zlib.crc32(name.encode())])
    x, *truth = make(Draw(rng))
    data = x if isinstance(x, dict) else {"x": x}
    names = [name for name in free_names(model) if name not in {*data, "pi"}]

    def curve(values):
        given = {name: np.array(value) for name, value in zip(names, values, strict=True)}
        return evaluate_data(model, data | given)

    deviation = noise * np.ptp(curve(truth))
    y = curve(truth) + deviation * rng.standard_normal(len(data["x"]))
    reference = optimize.least_squares(
        lambda shares: (curve(shares * truth) - y) / deviation, np.ones(len(truth)), x_scale="jac"
    )
    columns = {name: column.tolist() for name, column in (data | {"y": y}).items()}
    request = {"formula": f"y ~ {model}", "data": columns}
    return Curve(name, request, 2 * reference.cost * deviation**2)
