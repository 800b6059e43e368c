import numpy as np
from jaxbaoa.auto.search.columns import Columns, least

from jaxbaoa.covering.exact.presolved import Presolved
from jaxbaoa.covering.scale import Scale
from tests.helpers import random_problem

PROBLEM = random_problem(0, 40, 300, density=0.3)
MATRIX = PROBLEM.matrix.toarray()


def columns():
    return Columns(Presolved.of(PROBLEM), Scale.of(PROBLEM.costs), 10)


def test_least_is_a_stable_sort():
    keys = np.random.default_rng(0).choice([-np.inf, -2.5, -1e-9, 0, 1e-9, 7], 200).astype("f4")
    for count in (0, 1, 77, 200, 500):
        np.testing.assert_array_equal(least(keys, count), np.argsort(keys, kind="stable")[:count])


def test_reduced_costs_and_row_scales():
    duals = np.random.default_rng(0).random(40, np.float32)
    np.testing.assert_allclose(
        columns().reduced_costs(duals), PROBLEM.costs - duals @ MATRIX, atol=1e-4
    )
    per_row = np.where(MATRIX, PROBLEM.costs / MATRIX.sum(axis=0), np.inf)
    np.testing.assert_allclose(columns().row_scales, per_row.min(axis=1), 1e-6)


def test_each_row_brings_its_best_columns():
    for count in (1, 3, 200):
        rng = np.random.default_rng(count)
        keys, among, rows = (
            rng.normal(size=300).astype("f4"),
            rng.random(300) < 0.7,
            rng.random(40) < 0.3,
        )
        own = (sorted(np.flatnonzero(row & among), key=keys.__getitem__) for row in MATRIX[rows])
        found = columns().best_of_rows(keys, among, rows, count)
        assert set(np.flatnonzero(found)) == {j for best in own for j in best[:count]}


def test_a_full_core_keeps_the_least_keys():
    some, keys = columns(), -np.arange(300, dtype=np.float32)
    some.room = 3
    assert some.that_fit(np.arange(300) % 2 == 0, keys).tolist() == [294, 296, 298]
