"""The fit shapes find the curve from their data alone, whatever the units."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import voigt_profile

from solver.models.conventions import slowest_wave

CURVES = {
    "exponential_decay": lambda x, a, k, c: a * np.exp(-k * x) + c,
    "gaussian_peak": lambda x, h, m, w, c: h * np.exp(-(((x - m) / w) ** 2) / 2) + c,
    "four_parameter_logistic": lambda x, a, b, m, s: a + (b - a) * x**s / (m**s + x**s),
    "logistic_step": lambda x, a, b, m, k: a + (b - a) / (1 + np.exp(-k * (x - m))),
    "michaelis_menten": lambda x, v, k: v * x / (k + x),
    "power_law": lambda x, a, p: a * x**p,
    "line": lambda x, a, b: a + b * x,
    "polynomial": lambda x, a, b, c: a + b * x + c * x**2,
    "lorentzian_peak": lambda x, h, m, w, c: h / (1 + ((x - m) / w) ** 2) + c,
    "voigt_peak": lambda x, a, m, s, g, c: a * voigt_profile(x - m, s, g) + c,
    "two_exponentials": lambda x, a, k, b, r, c: a * np.exp(-k * x) + b * np.exp(-r * x) + c,
    "sine": lambda x, a, f, p, c: a * np.sin(2 * np.pi * f * x + p) + c,
    "damped_sine": lambda x, a, k, f, p, c: a * np.exp(-k * x) * np.sin(2 * np.pi * f * x + p) + c,
}
DOSES = np.repeat([0, *np.geomspace(1e-10, 1e-5, 11)], 3)


@pytest.mark.parametrize(
    ("model", "x", "truth"),
    [
        ("exponential_decay", np.linspace(0, 10, 40), [5, 0.7, 1]),
        ("exponential_decay", np.linspace(0, 2e-8, 500), [-3e6, 2e8, 4e6]),
        ("exponential_decay", np.linspace(0, 3000, 40), [2e-6, -1e-3, 1e-5]),
        ("exponential_decay", np.geomspace(0.01, 1000, 40), [5, 3, 1]),
        ("gaussian_peak", np.linspace(-5, 5, 50), [4, 1, 0.8, 1]),
        ("gaussian_peak", np.linspace(6000, 7000, 5000), [-2e-12, 6563, 3, 5e-12]),
        ("gaussian_peak", np.linspace(0, 10, 80), [100, 9, 2, 20]),
        ("four_parameter_logistic", DOSES, [100, 10, 3e-8, 0.8]),
        ("four_parameter_logistic", np.linspace(0, 100, 50), [0.2, 2, 30, 4]),
        ("logistic_step", np.linspace(1900, 2020, 60), [5e6, 6e7, 1965, 0.1]),
        ("logistic_step", np.linspace(-10, -4, 60), [100, 20, -7.5, 2.3]),
        ("michaelis_menten", np.linspace(0, 50, 20), [12, 4]),
        ("michaelis_menten", np.geomspace(1e-7, 1e-3, 20), [3e-9, 2e-5]),
        ("power_law", np.linspace(0, 9, 30), [2, 0.5]),
        ("power_law", np.linspace(1e3, 5e3, 30), [-4e7, -1.8]),
        ("line", np.linspace(1990, 2020, 30), [-4e3, 2]),
        ("polynomial", np.linspace(-1e-3, 2e-3, 30), [1, -2e3, 3e6]),
        ("lorentzian_peak", np.linspace(1500, 1700, 90), [-40, 1580, 8, 100]),
        ("voigt_peak", np.linspace(20, 24, 120), [300, 22.3, 0.1, 0.15, 20]),
        ("two_exponentials", np.linspace(0, 1, 101), [2, 27, 3, 2.8, 0.1]),
        ("two_exponentials", np.linspace(0, 1e-5, 101), [-2, 3e6, 3, 3e5, 1]),
        ("sine", np.linspace(0, 0.1, 80), [3, 50, -2, 10]),
        ("damped_sine", np.linspace(0, 10, 101), [2, 0.3, 0.53, -1.3, -0.7]),
        ("damped_sine", np.linspace(0, 100, 101), [0.6, 0.026, 0.123, -0.6, -1.8]),
    ],
)
def test_a_shape_recovers_its_parameters(service, model, x, truth):
    random = np.random.default_rng(0)
    x = random.permutation(x)
    y = CURVES[model](x, *truth)
    y += random.normal(0, 0.01 * np.ptp(y), len(y))
    request = {"model": model, "data": {"x": x.tolist(), "y": y.tolist()}}
    result = service.client.post("/v1/fits", json=request).json()["result"]
    errors = np.array(result["fit"]["standard_errors"], dtype=float)
    assert result["success"]
    assert (abs(np.subtract(result["x"], truth)) < 4 * errors).all()
    assert result["f"] <= np.sum((y - CURVES[model](x, *truth)) ** 2)


@pytest.mark.parametrize("degree", [0, 1, 5])
def test_a_polynomial_has_the_degree_that_is_asked_for(service, degree):
    x = np.linspace(-1, 2, 12)
    request = {"model": "polynomial", "data": {"x": x.tolist(), "y": np.exp(x).tolist()}}
    result = service.client.post("/v1/fits", json=request | {"degree": degree}).json()["result"]
    assert result["variables"] == [f"c{power}" for power in range(degree + 1)]
    assert_allclose(result["x"], np.polyfit(x, np.exp(x), degree)[::-1], rtol=1e-7)


@pytest.mark.parametrize(
    ("model", "degree"), [("polynomial", 21), ("polynomial", 1.5), ("polynomial", [2]), ("line", 2)]
)
def test_a_degree_that_cannot_be_met_is_refused(service, model, degree):
    request = {"model": model, "degree": degree, "data": {"x": [1, 2, 3], "y": [1, 2, 4]}}
    assert service.client.post("/v1/fits", json=request).json()["errors"][0]["field"] == "degree"


@pytest.mark.parametrize("frequency", [0.3, 1.7, 2.3, 5.9])
def test_a_wave_is_restated_as_the_slowest_with_the_same_values(frequency):
    x, point = 7.1 + np.array([0, 0.5, 1, 2, 4.5]), np.array([2, frequency, 8, 1])
    restated = slowest_wave(point, {"x": x})
    assert 0 <= restated[1] <= 1
    assert abs(restated[2]) <= np.pi
    assert_allclose(CURVES["sine"](x, *restated), CURVES["sine"](x, *point))
    assert slowest_wave(point, {"x": np.sqrt(x)})[1] == frequency


def test_a_tall_peak_of_counts_starts_above_zero(service):
    x, truth = np.linspace(600, 720, 121), [1e6, 662, 6, 100]
    y = np.random.default_rng(0).poisson(CURVES["gaussian_peak"](x, *truth))
    request = {"model": "gaussian_peak", "data": {"x": x.tolist(), "y": y.tolist()}}
    result = service.client.post("/v1/fits", json=request | {"loss": "poisson"}).json()["result"]
    assert result["success"]
    assert_allclose(result["x"], truth, rtol=0.03)


def test_a_shape_serves_as_the_model_of_a_plain_problem(service):
    request = {"model": "power_law", "data": {"x": [1, 2, None, 4], "y": [3, 12, 1, 48]}}
    assert_allclose(service.client.post("/v1/solve", json=request).json()["result"]["x"], [3, 2])


@pytest.mark.parametrize("model", CURVES)
def test_level_data_have_a_start_too(service, model):
    request = {"model": model, "data": {"x": [1, 2, 3, 4, 5], "y": [0] * 5}}
    assert service.client.post("/v1/fits", json=request).json()["result"]["f"] == 0


@pytest.mark.parametrize(
    ("model", "data", "words"),
    [
        ("power_law", {"t": [1, 2], "u": [3, 5], "y": [1, 2]}, "named x and y"),
        ("power_law", {"x": [1, 2, 3], "y": [1, 2]}, "one length"),
        ("exponential_decay", {"x": [2001, 2002, 2003, 2004], "y": [8, 4, 2, 1]}, "x - 2001"),
        ("gaussian_peak", {"x": [2, 2], "y": [1, 2]}, "different values of x"),
        ("four_parameter_logistic", {"x": [-9, -7, -5], "y": [1, 2, 3]}, "logistic_step"),
    ],
)
def test_data_that_the_shape_cannot_take_are_refused(service, model, data, words):
    reply = service.client.post("/v1/fits", json={"model": model, "data": data})
    assert reply.status_code == 422
    assert words in reply.json()["errors"][0]["message"]
