"""A client that answers a job's asks."""

import numpy as np
from scipy.optimize import rosen, rosen_der, rosen_hess

from tests.support.jobs import solve

ROSENBROCK = {"external": "gradient", "x0": [-1.2, 1], "upper": [0.5, None]}
ROSENBROCK_X = [0.5, 0.25]
_FIELDS = {"value": ["f"], "gradient": ["f", "g"], "hessian": ["f", "g"]}


class Teller:
    """`asked` holds every point that it has evaluated, and whether for the Hessian."""

    def __init__(self, client, problem=ROSENBROCK, **functions):
        self.client, self.asked = client, []
        self._functions = {"f": rosen, "g": rosen_der, "hessian": rosen_hess} | functions
        self._fields = _FIELDS.get(problem["external"], ["residuals"])
        self.job = solve(client, problem)
        self.path = self.job["links"]["self"]

    def answer(self):
        ask = self.job["ask"]
        self.asked += [(tuple(point), ask["hessian"]) for point in ask["points"]]
        told = {"ask": ask["id"]}
        for name in ["hessian"] if ask["hessian"] else self._fields:
            values = np.array([self._functions[name](np.array(x)) for x in ask["points"]])
            told[name] = np.where(np.isfinite(values), values, None).tolist()
        return told

    def post(self, told, **params):
        return self.client.post(f"{self.path}/tell", json=told, params=params)

    def tell(self, times=1):
        for _ in range(times):
            reply = self.post(self.answer())
            assert reply.status_code == 200, reply.text
            self.job = reply.json()
        return self

    def look(self, wait=60):
        self.job = self.client.get(self.path, params={"wait": wait}).json()
        return self.job

    def finish(self):
        while self.job["ask"]:
            self.tell()
        assert self.job["state"] == "finished", self.job
        assert len(set(self.asked)) == len(self.asked)
        return self.job["result"]
