"""What the benchmarks share: a fresh service, a clock, and a crowd of clients."""

import http.client
import io
import json
import random
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from scipy import sparse

from tests.support.jobs import POWELL
from tests.support.processes import Service


@contextmanager
def fresh_service(command="serve", **settings):
    with tempfile.TemporaryDirectory(prefix="boxnewton-bench-") as folder:
        service = Service(Path(folder), command, **settings)
        try:
            yield service.start()
        finally:
            service.close()


def timed(function, *arguments, **named):
    began = time.perf_counter()
    return function(*arguments, **named), time.perf_counter() - began


def solve_over_http(client, problem):
    """The result, and the seconds from sending the body to having parsed the reply."""
    body = json.dumps(problem).encode()
    job, seconds = timed(lambda: client.post("/v1/solve", content=body).raise_for_status().json())
    return job["result"], seconds


def as_form(spec, data):
    """The arguments of a POST that has its data as .npz."""
    members, file = {}, io.BytesIO()
    for name, values in data.items():
        if sparse.issparse(values):
            held = values.tocoo()
            parts = {
                "shape": held.shape,
                "rows": held.row,
                "columns": held.col,
                "values": held.data,
            }
            members |= {f"{name}.{part}": array for part, array in parts.items()}
        else:
            members[name] = values
    np.savez(file, **members)
    return {"data": {"spec": json.dumps(spec)}, "files": {"data": file.getvalue()}}


def peak_megabytes(process):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def varied_examples(count, seed=0):
    rng = random.Random(seed)
    box = [(1, 3), (-2, 0), (-2, 2), (1, 3)]
    return [POWELL | {"x0": [rng.uniform(*side) for side in box]} for _ in range(count)]


def jobs_per_second(service, count, clients=16):
    """The standard library's client is used because it leaves the most processor to the service."""
    bodies = [json.dumps(problem).encode() for problem in varied_examples(count)]

    def client(share):
        connection = http.client.HTTPConnection("127.0.0.1", service.settings["port"], timeout=60)
        for body in share:
            connection.request("POST", "/v1/solve", body)
            assert json.load(connection.getresponse())["result"]["success"]
        connection.close()

    with ThreadPoolExecutor(clients) as threads:
        shares = [bodies[first::clients] for first in range(clients)]
        _, seconds = timed(lambda: list(threads.map(client, shares)))
    return count / seconds
