"""What the tests and benchmarks share."""

import pytest

pytest.register_assert_rewrite("tests.support.jobs", "tests.support.processes")
