import itertools

import jax
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import jaxbaoa as jb
from tests import reference
from tests.helpers import SMALL, random_knapsack, slow

WEIGHTS = {
    "whole": lambda rng, shape: rng.integers(0, 1000, shape),
    "tenths": lambda rng, shape: rng.integers(1, 6, shape) / 10,
    "huge": lambda rng, shape: 10**13 + rng.integers(0, 3, shape),
    "any float": lambda rng, shape: rng.uniform(0, 9, shape),
}


def awkward(seed, kind, m, n=21):
    """Some choice fills every capacity exactly. One item is too heavy, and one is worthless."""
    rng = np.random.default_rng(seed)
    weights, values = WEIGHTS[kind](rng, (m, n)), rng.integers(1, 50, n)
    capacities = weights[:, 2 : n // 2].sum(axis=1).round(1)
    weights[0, 0], values[1] = 2 * capacities[0] + 1, 0
    return jb.Knapsack(values, weights, capacities)


def assert_repairs_as_published(problem, repair):
    instance, rng = jb.prepare(problem), np.random.default_rng(0)
    order = np.argsort(instance.ranks)
    # Where all individuals are sparse, whole blocks of items fit.
    for densest in (0.2, 1):
        bits = rng.random((35, problem.size)) < np.linspace(0, densest, 35)[:, None]
        numbers = order, problem.weights, problem.capacities
        expected = [reference.repair_knapsack(*numbers, own) for own in bits]
        assert np.asarray(repair(instance, bits)).tolist() == expected
    assert jb.cost(instance, bits).tolist() == (-problem.values_of(bits)).tolist()


@pytest.mark.parametrize(
    ("kind", "m"), [("whole", 3), ("tenths", 3), ("huge", 3), ("any float", 3), slow("whole", 1)]
)
def test_repair_is_chu_and_beasleys(kind, m):
    for seed in range(3):
        assert_repairs_as_published(awkward(seed, kind, m), jb.repair)


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "m"), [("whole", 3), ("huge", 2), ("whole", 70)])
def test_repair_on_a_cpu_and_in_a_gpus_form(kind, m, monkeypatch):
    assert_repairs_as_published(problem := awkward(0, kind, m), jb.repair)
    monkeypatch.setattr(jax.lax, "platform_dependent", lambda *x, default, **_: default(*x))
    assert_repairs_as_published(problem, jax.jit(lambda own, bits: own.repaired(bits)))


@pytest.mark.parametrize("m", [1, 4])
def test_items_are_priced_at_the_duals(m):
    problem = random_knapsack(m=m)
    relaxed = linprog(-problem.values, problem.weights, problem.capacities, bounds=(0, 1))
    np.testing.assert_allclose(problem.prices, -relaxed.ineqlin.marginals @ problem.weights)
    ratios = (problem.values / problem.prices)[np.argsort(problem.lay_out().ranks)]
    assert (np.diff(ratios) < 1e-12).all()


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["paper", "adaptive", "ga"])
def test_large_whole_values_that_differ_by_one_stay_apart(preset):
    rng = np.random.default_rng(1)
    problem = jb.Knapsack(
        10**12 + rng.integers(0, 9, 10), 10**12 + rng.integers(0, 9, 10), 4e12 + 14
    )
    choices = np.array(list(itertools.product([False, True], repeat=10)))
    optimum = max(problem.value(x) for x in choices if not problem.fault(x))
    assert jb.solve(problem, preset=preset, iterations=30).best_value == optimum


@pytest.mark.slow
@pytest.mark.parametrize(
    ("values", "weights", "capacities", "best"),
    [
        ([3, 4], [0.1, 0.2], 0.3, 7),
        ([3, 4], [5, 6], 4, 0),
        ([3, 4], [0, 6], 0, 3),
        ([0, 0], [1, 1], 1, 0),
        ([3, 4], [1, 1], 1e15, 7),
        ([0.1, 0.25], [1e-30, 3e-30], 3.5e-30, 0.25),
        ([3, 4], [[0, 0], [9, 9]], [0, 5], 0),
        ([5], [2], 2, 5),
    ],
)
def test_edge_cases(values, weights, capacities, best):
    for preset in ("paper", "adaptive", "ga"):
        result = jb.solve(jb.Knapsack(values, weights, capacities), preset=preset, **SMALL)
        assert (result.best_value, result.history[0, -1]) == (best, best)


def test_a_fault_names_the_capacity():
    problem = jb.Knapsack([1, 1, 1], [[1, 1, 1], [0.1, 0.2, 0.1]], [3, 0.3])
    assert problem.fault([1, 1, 0]) == ""
    assert problem.fault([1, 1, 1]) == "a weight of 0.4 is more than capacity 2, which is 0.3"


def test_labels_name_the_items_and_order_the_weights():
    values = pd.Series({"tent": 5, "stove": 3})
    assert jb.Knapsack(values, {"stove": 1, "tent": 9}, 9).weights.tolist() == [[9, 1]]
    weights = pd.DataFrame({"stove": [1, 2], "tent": [9, 8]}, index=["kg", "litres"])
    problem = jb.Knapsack(values, weights, {"litres": 20, "kg": 10})
    assert (problem.weights.tolist(), problem.capacities.tolist()) == ([[9, 1], [8, 2]], [10, 20])
    assert problem.names([1, 0]) == ["tent"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2], [1, -2], 3), "item 1 has a weight of -2; .* can't be negative"),
        (([1, np.nan], [1, 2], 3), "item 1 has a value of nan"),
        (([1, 2], [1, 2], -1), "has a capacity of -1"),
        (([1, 2], [1, 2**60], 3), r"from 0 to 1e\+15"),
        (([1, 2], [1, 2, 3], 3), r"\(1, 2\), not the shape \(1, 3\)"),
        (([1, 2, 3], [[1, 1]] * 3, [3, 3]), "transpose"),
        (([], [], 3), "a number for each item"),
        ((["a"], [1], 3), "values must be numbers"),
        (({"a": 1, "b": 2}, {"a": 1}, 3), "item 'b' has no weight"),
    ],
)
def test_bad_numbers(arguments, message):
    with pytest.raises(jb.InputError, match=message):
        jb.Knapsack(*arguments)


def test_an_initial_solution_must_fit():
    with pytest.raises(jb.InputError, match="initial must fit, but a weight of"):
        jb.solve(random_knapsack(), initial=range(30))
