"""Python models that give a test time to act in the middle of a solve, or that fail."""

import time

import numpy as np

from boxnewton.models import PythonModel


def slow_square(x, data):
    time.sleep(0.02)
    return float(x @ x)


def complain(x, data):
    print("a model's own chatter")
    raise RuntimeError("the sensor is unplugged")


def hang(x, data):
    print("stuck", flush=True)
    time.sleep(3600)


# No step is longer than 1, so the start sets how many iterations there are.
crawl = PythonModel(
    "crawl",
    value=slow_square,
    gradient=lambda x, data: 2 * x,
    hessian=lambda x, data: 2 * np.eye(len(x)),
    x0=[2000.0],
    options={"stepmx": 1.0},
)
broken = PythonModel("broken", value=complain, gradient=complain, x0=[1.0])
stuck = PythonModel("stuck", value=hang, gradient=hang, x0=[1.0])
