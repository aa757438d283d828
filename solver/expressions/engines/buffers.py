"""Calling a CasADi function through buffers, which is a hundred times cheaper than its call."""

from collections.abc import Sequence

import casadi as ca
import numpy as np

from solver.objective import Array


class BufferedCall:
    """`run()` reads the given arrays, which must be contiguous, and overwrites `outputs`.

    Each output holds the nonzeros and then one spare element that stays 0.
    """

    def __init__(self, function: ca.Function, inputs: Sequence[Array]) -> None:
        self.outputs = [np.zeros(function.nnz_out(i) + 1) for i in range(function.n_out())]
        self._buffer, self.run = function.buffer()
        self._inputs = inputs  # the buffer holds bare pointers to them
        for slot, array in enumerate(inputs):
            self._buffer.set_arg(slot, array.data)
        for slot, array in enumerate(self.outputs):
            self._buffer.set_res(slot, array.data)
