"""Fit one shape to several data sets in a batch, and print each result as it arrives."""

import os

import httpx
import numpy as np
from httpx_sse import connect_sse

url = os.environ.get("BOXNEWTON_URL", "http://127.0.0.1:8000")
substrate = np.array([0.5, 1, 2, 4, 8, 16, 32])
inhibitor = [0, 1, 2, 4]
noise = np.random.default_rng(1).normal(0, 0.01, (len(inhibitor), len(substrate)))
rates = [10 * substrate / (2 * (1 + dose) + substrate) for dose in inhibitor] + noise

request = {
    "fit": {"model": "michaelis_menten", "data": {"x": substrate.tolist()}},
    "overrides": [{"data": {"y": y}} for y in rates.tolist()],
}
with httpx.Client(base_url=url, timeout=70) as service:
    batch = service.post("/v1/batches", json=request).raise_for_status().json()
    with connect_sse(service, "GET", f"/v1/batches/{batch['id']}/events") as stream:
        for event in stream.iter_sse():
            if event.event == "member":
                member = event.json()
                vmax, km = member["x"]
                print(f"inhibitor {inhibitor[member['index']]}: vmax {vmax:.1f}, km {km:.1f}")
