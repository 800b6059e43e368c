import math
import time

import numpy as np
import pytest

import jaxbaoa as jb
from jaxbaoa.exact import highs
from jaxbaoa.problem import generators


def test_highs_is_stopped_when_asked_and_starts_again():
    hard, easy = generators.steiner(5), jb.Problem(1 - np.eye(3))
    until = time.perf_counter() + 1.5
    model = highs.Model(hard.matrix, hard.costs, math.inf, 10**6, None, False)
    assert highs.solve(model, lambda: time.perf_counter() > until) == highs.Solution()
    solution = highs.solve(model._replace(matrix=easy.matrix, costs=easy.costs), lambda: False)
    assert (solution.cover.sum(), solution.bound) == (2, pytest.approx(2))
