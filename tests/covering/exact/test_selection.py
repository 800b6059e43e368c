import numpy as np

from jaxbaoa.covering.exact.selection import best_of_rows, least
from tests.helpers import random_problem


def test_least_is_a_stable_sort():
    keys = np.random.default_rng(0).choice([-np.inf, -2.5, -1e-9, 0, 1e-9, 7], 200).astype("f4")
    for count in (0, 1, 77, 200, 500):
        np.testing.assert_array_equal(least(keys, count), np.argsort(keys, kind="stable")[:count])


def test_each_row_brings_its_best_columns():
    matrix = random_problem(0, 40, 300, density=0.3).matrix
    for count in (1, 3, 200):
        rng = np.random.default_rng(count)
        among, rows = rng.random(300) < 0.7, rng.random(40) < 0.3
        keys = np.where(among, rng.normal(size=300), np.inf)
        own = (np.flatnonzero(row & among) for row in matrix.toarray()[rows])
        expected = {j for columns in own for j in sorted(columns, key=keys.__getitem__)[:count]}
        assert set(np.flatnonzero(best_of_rows(matrix, keys, rows * count))) == expected
