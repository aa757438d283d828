"""/healthz with every worker busy and 500 streams open, a fifth of them never read."""

import multiprocessing
import selectors
import socket
import time

import numpy as np
import psutil

from benchmarks.harness import fresh_service, timed
from tests.support.jobs import submit
from tests.support.waiting import eventually

STREAMS, DEAF = 500, 100
SECONDS = 15
# Tiny steps: the solver iterates, and so reports, as fast as it can until it is stopped.
ENDLESS = {
    "objective": "sum((x - 1e6)^2)",
    "x0": [0] * 5,
    "options": {"stepmx": 1e-3, "maxcal": 10**9, "time_limit": 120},
}


def subscribe(port, links, received):
    """In a process of its own, so that its reading does not delay the client that measures."""
    readers, sockets, buffer = selectors.DefaultSelector(), [], bytearray(1 << 20)
    for number in range(STREAMS):
        sockets.append(socket.create_connection(("127.0.0.1", port)))
        request = f"GET {links[number % len(links)]} HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n"
        sockets[-1].sendall(request.encode())
        if number >= DEAF:
            readers.register(sockets[-1], selectors.EVENT_READ)
    deadline = time.monotonic() + 4 * SECONDS
    while time.monotonic() < deadline:
        for key, _ in readers.select(1):
            received.value += key.fileobj.recv_into(buffer)


def run():
    with fresh_service() as service:
        client = service.client
        jobs = [submit(client, ENDLESS) for _ in service.children("solver")]
        links, received = [job["links"]["events"] for job in jobs], multiprocessing.RawValue("q")
        arguments = (service.settings["port"], links, received)
        crowd = multiprocessing.Process(target=subscribe, args=arguments, daemon=True)
        crowd.start()
        eventually(lambda: f"open_streams {STREAMS}.0" in client.get("/metrics").text)
        pings, deadline = [], time.monotonic() + SECONDS
        while time.monotonic() < deadline:
            pings.append(timed(client.get, "/healthz")[1] * 1e3)
            time.sleep(0.005)
        assert f"open_streams {STREAMS}.0" in client.get("/metrics").text
        latest = [client.get(job["links"]["self"]).json() for job in jobs]
        assert all(job["state"] == "running" for job in latest)
        memory = psutil.Process(service.process.pid).memory_info().rss
        crowd.kill()
    middle, tail, worst = np.percentile(pings, [50, 99, 100])
    print(f"{len(pings)} pings: median {middle:.1f} ms, p99 {tail:.1f} ms, worst {worst:.1f} ms")
    iterations = sum(job["progress"]["niter"] for job in latest)
    print(f"{iterations:,} iterations, {received.value / 1e6:,.0f} MB streamed")
    print(f"the service's process holds {memory / 1e6:.0f} MB")
