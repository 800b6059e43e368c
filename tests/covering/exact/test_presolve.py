import itertools

import numpy as np
import pytest
from scipy import linalg, sparse

from jaxbaoa.covering.exact import containment, presolve
from jaxbaoa.covering.exact.deadline import Deadline
from jaxbaoa.covering.exact.presolved import Presolved
from tests.helpers import COSTS, optimum, random_problem


def test_contained_pairs_are_true_and_leave_no_line_out():
    for seed in range(30):
        rng = np.random.default_rng(seed)
        lines = rng.random((25, 6 + 4 * seed)) < rng.uniform(0.1, 0.9)
        lines[:, 0] |= ~lines.any(axis=1)
        lines[:8] = lines[8:16] & (rng.random(lines[:8].shape) < 0.9) | lines[8:16] * (seed % 2)
        lines[:, 0] |= ~lines.any(axis=1)
        costs = rng.integers(1, 3, 25) * 1.0
        a, b = containment.contained_pairs(sparse.csr_array(lines), costs)
        assert (lines[a] <= lines[b]).all()
        assert (costs[b] <= costs[a]).all()
        for j, k in itertools.permutations(set(range(25)) - set(a), 2):
            assert not ((lines[j] <= lines[k]).all() and costs[k] <= costs[j])


@pytest.mark.parametrize("costs", COSTS)
def test_reductions_keep_the_optimum(costs):
    for seed in range(20):
        problem = random_problem(seed, 12, 12, costs, 0.25)
        presolved = presolve.reduce(Presolved.of(problem), Deadline())
        left = 0 if presolved.is_solved else optimum(presolved.problem())
        assert problem.cost(presolved.fixed) + left == pytest.approx(optimum(problem), 1e-15)
        assert presolved.matrix.nnz < problem.matrix.nnz


def test_components():
    blocks = [np.ones((2, 3)), np.ones((1, 1)), np.ones((2, 5))]
    presolved = Presolved(
        sparse.csc_array(linalg.block_diag(*blocks) > 0),
        np.ones(9),
        np.arange(9),
        np.zeros(9, bool),
    )
    found = [
        (rows.tolist(), columns.tolist()) for rows, columns in presolve.components(presolved, 3)
    ]
    assert found == [([2], [3]), ([0, 1], [0, 1, 2])]


@pytest.mark.parametrize("why", ["many columns", "little time"])
def test_rows_and_columns_are_not_always_compared(why, monkeypatch):
    problem, deadline = Presolved.of(random_problem(0, 8, 900, "tied", 0.3)), Deadline().within(60)
    compared = presolve.reduce(problem, deadline).matrix.shape[1]
    limits = (
        {"_MANY_COLUMNS": 0} if why == "many columns" else {"_LARGE": 0, "_SECONDS_TO_COMPARE": 1}
    )
    for name, value in limits.items():
        monkeypatch.setattr(presolve, name, value)
    assert compared < presolve.reduce(problem, deadline).matrix.shape[1] < 900
