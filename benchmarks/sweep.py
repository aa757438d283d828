"""A thousand small fits, each with its own data: as one batch, and as separate requests."""

import numpy as np

from benchmarks.harness import fresh_service, timed

COUNT = 1000
TIMES = np.linspace(0, 4, 20)
FIT = {"formula": "y ~ a*exp(-k*t) + c", "variables": ["a", "k", "c"], "x0": [1, 1, 0]}


def measurements():
    rng = np.random.default_rng(0)
    curves = rng.uniform(2, 5, (COUNT, 1)) * np.exp(-rng.uniform(0.5, 2, (COUNT, 1)) * TIMES) + 1
    return (curves + rng.normal(0, 0.02, curves.shape)).tolist()


def as_batch(client, columns):
    fit = FIT | {"data": {"t": TIMES.tolist()}}
    request = {"fit": fit, "overrides": [{"data": {"y": y}} for y in columns]}
    link = client.post("/v1/batches", json=request).json()["links"]["self"]
    assert client.get(link, params={"wait": 100}).json()["succeeded"] == COUNT


def one_by_one(client, columns):
    for y in columns:
        reply = client.post("/v1/fits", json=FIT | {"data": {"t": TIMES.tolist(), "y": y}})
        assert reply.json()["result"]["success"]


def counted(client, name):
    return int(float(client.get("/metrics").text.partition(f"\n{name} ")[2].split()[0]))


def run():
    columns = measurements()
    with fresh_service() as service:
        _, together = timed(as_batch, service.client, columns)
        compiled = counted(service.client, "boxnewton_compiling_jobs_total")
        workers = len(service.children("solver"))
    with fresh_service() as service:
        _, apart = timed(one_by_one, service.client, columns)
    print(f"batch {together:.2f} s, separate requests {apart:.2f} s: {together / apart:.2f}")
    print(f"{compiled} members compiled anything, on {workers} workers")
