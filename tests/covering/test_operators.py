"""The public pieces for a user's method, against plain NumPy."""

import jax
import numpy as np
import pytest
from scipy import stats

import jaxbaoa as jb
from jaxbaoa.covering.operators import population_of
from tests.helpers import COSTS, random_problem

PROBLEM = random_problem(0, 20, 60, "tied")
MATRIX, (M, N) = PROBLEM.matrix.toarray().astype(int), PROBLEM.shape
BITS = np.random.default_rng(0).random((9, N)) < np.linspace(0, 1, 9)[:, None]


@pytest.mark.parametrize(
    "backend",
    ["sliced", *(pytest.param(name, marks=pytest.mark.gpu) for name in ("packed", "fused"))],
    indirect=True,
)
def test_coverage_gains_and_the_test_for_covers(backend):
    @jax.jit
    def everything(instance, bits, weights):
        counts, population = jb.coverage(instance, bits), population_of(instance, bits)
        gains = [jb.gains(instance, rows) for rows in (counts == 0, weights)]
        return counts, *gains, backend.are_covers(instance, population, len(bits))

    instance = jb.prepare(PROBLEM, kernel=backend.name)
    weights = np.random.default_rng(1).normal(size=(9, 64))
    counts, gains, weighted, are_covers = everything(instance, BITS, weights)
    np.testing.assert_array_equal(counts, np.pad(BITS @ MATRIX.T, ((0, 0), (0, 64 - M))))
    np.testing.assert_array_equal(gains[:, :N], (BITS @ MATRIX.T == 0) @ MATRIX)
    np.testing.assert_allclose(weighted[:, :N], weights[:, :M] @ MATRIX, atol=1e-5)
    assert not gains[:, N:].any()
    assert not are_covers
    alone = everything(instance, BITS[3:4], weights[3:4])  # one individual has a path of its own
    for own, together in zip(alone[:3], (counts, gains, weighted), strict=True):
        np.testing.assert_allclose(own, together[3:4], atol=1e-5)
    assert everything(instance, BITS[8:], weights[8:])[3]
    for bits in (BITS[3:4], np.pad(BITS[3:4], ((0, 0), (0, 256 - N)), constant_values=True)):
        np.testing.assert_array_equal(jb.coverage(instance, bits), counts[3:4])
    full = np.ones_like(BITS)
    assert everything(instance, full, weights)[3]
    full[8] = MATRIX[M - 1] == 0
    assert not everything(instance, full, weights)[3]


def test_cheapest_columns():
    found = np.asarray(jb.cheapest_columns(jb.prepare(PROBLEM), 5))
    for row, own in zip(MATRIX, found, strict=False):
        cheapest = sorted(np.flatnonzero(row), key=lambda j: PROBLEM.costs[j])[:5]
        assert own.tolist() == cheapest + cheapest[:1] * (5 - len(cheapest))
    assert (found[M:] == 256).all()


@pytest.mark.parametrize("kind", COSTS)
def test_an_instances_costs(kind):
    problem = random_problem(0, costs=kind)
    np.testing.assert_allclose(jb.prepare(problem).costs, np.pad(problem.costs, (0, 176)), 3e-7)


def test_draws_are_uniform_and_streams_independent():
    first, second = (np.ravel(jb.uniform(jax.random.key(0), (4, 50, 60), k)) for k in (0, 1))
    assert stats.kstest(first, "uniform").pvalue > 0.01
    assert abs(np.corrcoef(first, second)[0, 1]) < 0.03
    assert jb.uniform(jax.random.PRNGKey(0), ()).shape == ()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda instance: jb.gains(instance, np.ones((3, M))), r"shape \(P, 64\)"),
        (lambda instance: jb.coverage(PROBLEM, BITS), "what prepare"),
        (lambda instance: jb.cheapest_columns(instance, 0), "count must be"),
        (lambda instance: jb.to_bits(np.ones((2, 2)), 5), "integers"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(jb.InputError, match=message):
        call(jb.prepare(PROBLEM))
