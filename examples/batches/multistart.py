"""Find all four minima of Himmelblau's function from starts spread over its box."""

import os

import httpx

url = os.environ.get("BOXNEWTON_URL", "http://127.0.0.1:8000")

with httpx.Client(base_url=url, timeout=70) as service:
    request = {"problem": {"model": "himmelblau"}, "starts": 32}
    batch = service.post("/v1/batches", json=request).raise_for_status().json()
    while batch["state"] == "running":
        batch = service.get(f"/v1/batches/{batch['id']}?wait=30").raise_for_status().json()

for minimum in batch["minima"]:
    x, y = minimum["x"]
    print(f"({x:.3f}, {y:.3f}) from {minimum['count']} starts")
if better := batch["better_unconfirmed"]:
    print(f"A lower point is not confirmed: f = {better['f']:.6g}, in job {better['job']}")
