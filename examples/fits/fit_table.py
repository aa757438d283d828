"""Fit a formula to a file, and print each parameter with its uncertainty."""

from pathlib import Path

from boxnewton import Client

with Client() as client:
    result = client.fit(
        "`Temperature (°C)` ~ room + excess*exp(-rate*`Time (min)`)",
        file=Path(__file__).with_name("cooling.csv"),
        variables=["room", "excess", "rate"],
        x0=[20, 50, 0.1],
    )
    residuals = result.fitted()["residuals"]

for name, value, error in zip(
    result.variables, result.x, result.fit["standard_errors"], strict=True
):
    print(f"{name} = {value:.4g} +- {error:.2g}")
print(f"largest residual: {max(map(abs, residuals)):.2f}")
for warning in result.warnings:
    print("warning:", warning)
