"""No proof or bound of `auto` is false, on numbers that are hard for HiGHS and for rounding.

`python -m tests.auto.test_proofs 5000` is the long run of the test against enumeration.
"""

import math
import sys
from collections import Counter

import numpy as np
import pytest

import jaxbaoa as jb
from jaxbaoa.auto.opening import Opening
from jaxbaoa.covering.exact import highs, mip, presolve
from jaxbaoa.covering.goals import TOLERANCE
from jaxbaoa.runtime import compiler
from tests.goals import choices
from tests.helpers import random_problem

CHOICES = choices(16)
# Whole numbers, and what 1 stands for. Most are near a million, and differ by 1.
NEAR, UNITS = (10**6, 10**6, 10**6, 10**6, 10**9, 10**12, 9), (1, 1, 1, 0.01, 2.0**-70)


def tied(seed):
    """A problem whose budget or share is at a tie, or 1 beside it, and its optimum in integers."""
    rng = np.random.default_rng(seed)
    (m, n), near, unit = (rng.integers(20, 45), 16), rng.choice(NEAR), rng.choice(UNITS)
    matrix, demands = (
        rng.random((m, n)) < rng.uniform(0.15, 0.3),
        rng.choice([1, 1, 1 + seed % 2], m),
    )
    costs, weights = (near - rng.integers(0, 4, size) for size in (n, m))
    kind = rng.choice(["share", "share", "budget", "budget", "max_sets", "all"])
    if kind == "all":
        matrix[np.arange(m)[:, None], np.argsort(rng.random((m, n)))[:, :3]] = True
    met = CHOICES.astype("f4") @ matrix.T.astype("f4") >= demands
    spent, covered = CHOICES @ costs, met @ weights
    # The tie is the limited sum of an optimal choice among those of some size.
    count, beside = rng.integers(2, 6), rng.integers(-1, 2)
    tie = np.where(CHOICES.sum(axis=1) == count, covered, -1).argmax()
    goal = {"demands": demands} | ({} if kind == "all" else {"weights": weights * unit})
    if kind == "share":
        least = min(covered[tie] + beside, covered.max())
        goal["share"], best = least / weights.sum(), spent[covered >= least].min()
    elif kind == "budget":
        goal["budget"], best = (
            (spent[tie] + beside) * unit,
            covered[spent <= spent[tie] + beside].max(),
        )
    elif kind == "max_sets":
        goal["max_sets"], best = count, covered[CHOICES.sum(axis=1) <= count].max()
    else:
        best = spent[met.all(axis=1)].min()
    return jb.Problem(matrix, costs * unit, **goal), best, unit


def check(seeds, patch):
    """Returns how many problems reached HiGHS, and how many were proved."""
    counts, solve, run = Counter(), highs.solve, Opening.run
    patch.setattr(highs, "solve", lambda *given: calls.append(1) or solve(*given))
    # With no opening, HiGHS starts from a poor solution and all columns.
    patch.setattr(Opening, "run", lambda *given: run(*given) if seed % 3 == 0 else None)
    for seed in seeds:
        patch.setattr(presolve, "_TINY", 0 if seed % 5 else 60)
        (problem, best, unit), calls = tied(seed), []
        result = jb.solve(problem, preset="auto", iterations=0)
        sign = -1 if problem.goal.maximizes else 1
        value = result.covered_weight if sign < 0 else result.best_cost
        bound = result.upper_bound if sign < 0 else result.lower_bound
        assert sign * (bound / unit - best) < 0.1, seed
        assert sign * (round(value / unit) - best) >= 0, seed
        assert round(value / unit) == best or not result.optimal, seed
        counts.update(
            highs=bool(calls), proved=result.optimal, optimal=int(round(value / unit) == best)
        )
    return counts


@pytest.mark.parametrize("seeds", [range(16), pytest.param(range(16, 200), marks=pytest.mark.slow)])
def test_against_enumeration(seeds, monkeypatch):
    counts = check(seeds, monkeypatch)
    assert min(counts["highs"], counts["proved"]) > 0.7 * len(seeds)


def test_a_point_that_highs_may_round_past_the_share():
    rows = (
        "48204 5c424 4c400 20310 05082 70028 2200c 00481 08484 210b8 2001c 00000 09649 03008 20204 "
        "00039 07318 04352 01808 11200 120c1 61120 09040 01803 08200 05100 04021 18205 14804 07c54 "
        "31404 21088 08b85 10010 5c80c 00010 00310 00020 40048 46400 10048"
    )
    matrix = [[int(bit) for bit in f"{int(row, 16):019b}"] for row in rows.split()]
    costs, weights, demands = (
        np.array(list(digits), int)
        for digits in (
            "3112332032313113133",
            "03221230021032011311002023233122332221000",
            "11211211112111112221112122111211211121212",
        )
    )
    goal = {"weights": 10**6 - weights, "demands": demands, "share": 0.7073170523497608}
    result = jb.solve(jb.Problem(matrix, 10**6 - costs, **goal), iterations=0)
    assert (result.best_cost, result.optimal) == (4_999_987, True)


@pytest.mark.parametrize("amounts", [[1, 1, 1], [0.1, 0.2, 0.7], [1 / 3, 1 / 3, 0.7]], ids=str)
@pytest.mark.parametrize("kind", ["budget", "share"])
def test_the_solver_accepts_just_what_the_check_accepts(kind, amounts):
    """The limit passes through the edge of the tolerance, by the least steps that a float has."""
    tie, values = amounts[0] + amounts[1], set()
    edge = tie / (1 + TOLERANCE) if kind == "budget" else tie / math.fsum(amounts) + TOLERANCE
    for limit in edge + math.ulp(edge) * np.arange(-6, 7):
        if kind == "budget":
            problem = jb.Problem(np.eye(3), amounts, weights=[5, 4, 1], budget=limit)
        else:
            problem = jb.Problem(np.eye(3), [1, 2, 9], weights=amounts, share=limit)
        loss = problem.cost if kind == "share" else lambda x: -problem.covered_weight(x)  # noqa: B023
        best = min(loss(chosen) for chosen in choices(3) if not problem.fault(chosen))
        result = jb.solve(problem)
        assert (loss(result.covers[0]), result.optimal) == (best, True), limit
        values.add(best)
    assert len(values) == 2


def test_a_share_of_1_may_miss_a_row_that_the_tolerance_allows():
    matrix = [[0, 0, 0, 0], [1, 1, 0, 1], [1, 0, 1, 0]]
    result = jb.solve(jb.Problem(matrix, [8, 3, 7, 4], weights=[1e-9, 1e12, 1], share=1))
    assert (result.best_cost, result.optimal) == (8, True)


def test_costs_that_are_too_fine_stop_at_a_negligible_gap(monkeypatch, caplog):
    monkeypatch.setattr(compiler, "compiled", lambda *_: pytest.fail("compiled"))
    monkeypatch.setattr(mip, "_MOST_NODES", 1)
    coarse = random_problem(0, 12, 150, "tied", 0.3).replace(demands=3)
    result = jb.solve(coarse.replace(costs=50_000 + 1e-6 * coarse.costs), time_limit=999)
    assert (result.optimal, result.gap < 1e-6) == (False, True)
    assert "too fine for an exact proof" in caplog.text


def test_a_huge_cost_does_not_make_the_other_columns_negligible(no_proofs):
    others = random_problem(0, 100, 300, "tied")
    matrix = np.block(
        [[np.zeros((100, 3)), others.matrix.toarray()], [np.eye(3), np.zeros((3, 300))]]
    )
    matrix[100:, :3], matrix[:3, :3] = 1, np.eye(3)
    problem = jb.Problem(matrix, [1e12] * 3 + [*others.costs])
    assert jb.solve(problem, preset="auto", iterations=1).evaluations > 0


if __name__ == "__main__":
    with pytest.MonkeyPatch.context() as own:
        print(check(range(*map(int, sys.argv[1:])), own))
