"""Columns of text, in which an empty cell is NaN as in a column of numbers."""

from typing import Any

import numpy as np

TEXT = np.dtypes.StringDType(na_object=np.nan)


def is_text(values: Any) -> bool:
    return isinstance(values, np.ndarray) and values.dtype.kind == "T"
