"""Fit a peak to low counts with the Poisson loss. The shape guesses its own start."""

import numpy as np

from boxnewton import Client

energy = np.linspace(600, 720, 121)
expected = 2 + 30 * np.exp(-(((energy - 662) / 6) ** 2) / 2)
counts = np.random.default_rng(0).poisson(expected)

with Client() as client:
    result = client.fit(model="gaussian_peak", data={"x": energy, "y": counts}, loss="poisson")

for name, (low, high) in zip(result.variables, result.fit["intervals"], strict=True):
    print(f"{name}: {low:.2f} to {high:.2f}")
