"""Python models that wait, hang, crash, fork or hoard on cue. The service under test loads them."""

import os
import signal
import time
from pathlib import Path

import numpy as np

from boxnewton.models import PythonModel

_hoard = []


def gate_path(folder, number):
    return Path(folder) / f"gate-{int(number)}"


def _valley(x, data):
    return 100 * (x[1] - x[0] ** 2) ** 2 + (1 - x[0]) ** 2


def _valley_gradient(x, data):
    return [-400 * x[0] * (x[1] - x[0] ** 2) - 2 * (1 - x[0]), 200 * (x[1] - x[0] ** 2)]


def _valley_hessian(x):
    return [[1200 * x[0] ** 2 - 400 * x[1] + 2, -400 * x[0]], [-400 * x[0], 200]]


def _model(name, midway, **data):
    """Rosenbrock's valley, which calls `midway` at each point once it is part of the way down."""

    def hessian(x, given):
        if x[0] > 0:
            midway(given)
        return _valley_hessian(x)

    return PythonModel(
        name,
        value=_valley,
        gradient=_valley_gradient,
        hessian=hessian,
        x0=[-1.2, 1],
        data=data,
    )


def _wait_for_gate(data):
    while not gate_path(os.environ["GATES"], data["gate"]).exists():
        time.sleep(0.01)


def _fork_and_crash(_data):
    """Leave a copy of this process behind, and say which."""
    if (copy := os.fork()) == 0:
        time.sleep(100)
        os._exit(0)
    print(f"forked {copy}")
    os.kill(os.getpid(), signal.SIGKILL)


gated = _model("gated", _wait_for_gate, gate=0)
slow = _model("slow", lambda data: time.sleep(float(data["pause"])), pause=0.3)
crashing = _model("crashing", lambda _: os.kill(os.getpid(), signal.SIGKILL))
forking = _model("forking", _fork_and_crash)
hoarding = _model("hoarding", lambda _: _hoard.append(np.ones(500_000_000)))
