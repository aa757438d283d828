"""Solve a built-in model, then register an expression and solve it with other data."""

import os

import httpx

url = os.environ.get("BOXNEWTON_URL", "http://127.0.0.1:8000")
depot = {
    "description": "The place with the least summed distance to the shops.",
    "objective": "sum(hypot(east - shop_east, north - shop_north))",
    "variables": ["east", "north"],
    "x0": [0.5, 0.5],
    "data": {"shop_east": [0, 4, 2], "shop_north": [0, 0, 3]},
}
other_shops = {"shop_east": [0, 6, 6, 0], "shop_north": [0, 0, 2, 2]}

with httpx.Client(base_url=url, timeout=70) as service:
    service.put("/v1/models/depot", json=depot).raise_for_status()
    for problem in (
        {"model": "rosenbrock", "x0": [0, 0, 0, 0]},
        {"model": "depot"},
        {"model": "depot", "data": other_shops},
    ):
        result = service.post("/v1/solve", json=problem).raise_for_status().json()["result"]
        print(problem["model"], [round(value, 3) for value in result["x"]])
    service.delete("/v1/models/depot").raise_for_status()
