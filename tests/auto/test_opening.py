"""The opening, which finds good solutions and duals before JAX is needed."""

import numpy as np
import pytest

import jaxbaoa as jb
from jaxbaoa.auto.workers import Workers
from jaxbaoa.runtime.run import Stats
from tests.auto.test_goals import by_milp, value_of
from tests.helpers import random_problem


@pytest.mark.parametrize("goal", [{}, {"demands": 2}, {"budget": 150}, {"share": 0.95}], ids=str)
def test_it_is_near_the_optimum_where_the_greedy_rule_is_not(goal, no_proofs, monkeypatch):
    monkeypatch.setattr(Workers, "run", lambda *_: Stats(evaluations=0))
    ratios = []
    for seed in range(3):
        problem = random_problem(seed, 100, 700, density=0.025).replace(**goal)
        first, opened = (jb.solve(problem, preset="auto", time_limit=x) for x in (0, None))
        ratios.append(np.array([value_of(first), value_of(opened)]) / by_milp(problem)[0])
        assert opened.gap < 0.05
    first, opened = np.abs(np.mean(ratios, axis=0) - 1)
    assert opened <= min(0.01, first / 2)
