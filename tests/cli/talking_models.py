"""Python models that print, and then fail or hang."""

import time

from boxnewton.models import PythonModel


def complain(x, data):
    print("a model's own chatter")
    raise RuntimeError("the sensor is unplugged")


def hang(x, data):
    print("stuck", flush=True)
    time.sleep(3600)


broken = PythonModel("broken", value=complain, gradient=complain, x0=[1.0])
stuck = PythonModel("stuck", value=hang, gradient=hang, x0=[1.0])
