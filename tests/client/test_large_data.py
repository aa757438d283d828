import numpy as np
import pytest
from scipy import sparse

from boxnewton._archives import split_archive


def test_only_large_arrays_of_numbers_leave_the_json():
    assert split_archive({"data": {"x": [1, 2, 3]}}) is None
    others = {"k": 2, "label": ["a", "b"], "gap": [1, None], "ragged": [[1], [2, 3]]}
    assert split_archive({"data": {"x": np.ones(30_000)} | others})[0] == {"data": others}


def test_large_data_reach_the_service(client):
    data = {"A": sparse.csr_array(np.ones((30_000, 1))), "b": np.arange(30_000), "k": 2}
    result = client.solve("k*sum((A @ x - b)^2)", x0=[0], data=data)
    assert result.x == pytest.approx([14_999.5])
