"""A Python model: the size and eccentricity of an orbit, from distances to its star.

Each distance needs a root of Kepler's equation, which no formula gives. Serve it with

    boxnewton serve --models examples/models/orbit.py
"""

import numpy as np

from boxnewton.models import PythonModel


def eccentric_anomaly(eccentricity, data):
    """The E with E - e sin(E) = M, by Newton's method, which always converges from π."""
    mean_anomaly = 2 * np.pi * (data["days"] / data["period"] % 1)
    anomaly = np.full_like(mean_anomaly, np.pi)
    for _ in range(30):
        excess = anomaly - eccentricity * np.sin(anomaly) - mean_anomaly
        anomaly -= excess / (1 - eccentricity * np.cos(anomaly))
    return anomaly


def residuals_and_jacobian(x, data):
    axis, eccentricity = x
    anomaly = eccentric_anomaly(eccentricity, data)
    share = 1 - eccentricity * np.cos(anomaly)
    # Differentiating Kepler's equation gives dE/de = sin(E) / share.
    slope = eccentricity * np.sin(anomaly) ** 2 / share - np.cos(anomaly)
    return axis * share - data["distance"], np.column_stack([share, axis * slope])


def value(x, data):
    residuals, _ = residuals_and_jacobian(x, data)
    return residuals @ residuals


def gradient(x, data):
    residuals, jacobian = residuals_and_jacobian(x, data)
    return 2 * residuals @ jacobian


orbit = PythonModel(
    "orbit",
    description="An orbit's semi-major axis and eccentricity, from distances on given days.",
    value=value,
    gradient=gradient,
    variables=["axis", "eccentricity"],
    x0=[1, 0.5],
    lower=0,
    upper=[None, 0.95],
    # Simulated, for an axis of 1.5 and an eccentricity of 0.3. Day 0 is the closest approach.
    data={
        "period": 687,
        "days": [0, 40, 80, 120, 160, 200, 240, 280, 320, 360],
        "distance": [1.048, 1.107, 1.251, 1.42, 1.586, 1.723, 1.831, 1.908, 1.945, 1.946],
    },
)
