import numpy as np
import pytest
from scipy import optimize

import jaxbaoa as jb
from jaxbaoa.covering import generators
from tests.helpers import read


@pytest.mark.parametrize(
    ("rows", "columns", "density"), [(50, 300, 0.05), (40, 2, 1), (30, 90, 1e-4)]
)
def test_random_instances_follow_or_librarys_rules(rows, columns, density):
    problem = generators.random_problem(rows, columns, density, seed=1)
    assert problem.matrix.sum(axis=0).min() >= 1
    assert problem.matrix.sum(axis=1).min() >= 2
    assert (
        problem.matrix.nnz == density * rows * columns or problem.matrix.nnz <= 2 * rows + columns
    )
    assert 1 <= problem.costs[0] <= problem.costs[-1] <= 100


@pytest.mark.parametrize("n", [9, 27, 81, 243])
def test_two_points_lie_on_one_line(n):
    problem = jb.load(f"stn{n}")
    lines = problem.matrix.astype(int)
    assert (lines.sum(axis=1) == 3).all()
    np.testing.assert_array_equal((lines.T @ lines).toarray(), 1 + np.eye(n) * ((n - 1) // 2 - 1))
    assert jb.best_known(problem) == {9: 5, 27: 18, 81: 61, 243: 198}[n]


@pytest.mark.parametrize(
    ("problem", "optimum"),
    [
        (generators.steiner(2), 5),
        (generators.steiner(3), 18),
        (generators.hypercube(3), 3),
        (generators.hypercube(4), 8),
    ],
)
def test_small_optima(problem, optimum):
    rows = optimize.LinearConstraint(problem.matrix.astype(float), lb=1)
    assert round(optimize.milp(problem.costs, constraints=rows, integrality=1).fun) == optimum


def test_the_hypercube_is_or_librarys_cyc_in_another_order(orlib):
    ours, theirs = (
        p.matrix.toarray().astype(float) for p in (generators.hypercube(6), jb.load("scpcyc06"))
    )
    assert ours.shape == theirs.shape
    np.testing.assert_allclose(*(np.linalg.svdvals(a) for a in (ours, theirs)), atol=1e-9)


def test_the_command(cli, tmp_path):
    assert read(cli("instances", "generate")[1]).fingerprint == jb.load("demo").fingerprint
    command = (
        "instances",
        "generate",
        "stn",
        "--dimension",
        3,
        "--format",
        "columns",
        "--out",
        tmp_path / "s",
    )
    assert cli(*command)[0] == 0
    assert jb.best_known(jb.load(tmp_path / "s")) == 18
    assert "exists" in cli(*command)[2]
    assert "limit" in cli("instances", "generate", "cyc", "--dimension", 30)[2]
    assert "limit" in cli("instances", "generate", "--columns", 10**12)[2]
    assert "--dimension" in cli("instances", "generate", "cyc")[2]
