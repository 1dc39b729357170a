"""A released scenario keeps its numbers."""

import numpy as np
import pytest
from released_runs import RUNS, numbers, stored


@pytest.mark.parametrize("engine", ["actors", "compiled"])
@pytest.mark.parametrize("name", RUNS)
def test_the_numbers_are_those_of_the_release(name, engine):
    found = numbers(name, engine, "out")
    for column, values in stored()[name].items():
        now, then = np.array([found[column], values], float)
        np.testing.assert_allclose(now, then, rtol=1e-9, atol=1e-9, err_msg=column)
