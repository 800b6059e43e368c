"""Products, the bound, the core and the local search, each against a plain version."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import optimize

import jaxbaoa as jb
from jaxbaoa.kernels import covers, draws, products, search
from jaxbaoa.kernels.population import Population
from jaxbaoa.methods.hybrid import bound, core
from tests import reference
from tests.helpers import random_problem

kernels = pytest.mark.parametrize("kernel", ["sliced", "packed"])


def padded(values, size):
    return jnp.pad(jnp.asarray(values), (0, size - len(values)))


@kernels
def test_prices_and_counts(kernel):
    problem = random_problem(0, 40, 90, density=0.3)
    instance, matrix, rng = (
        jb.prepare(problem),
        problem.matrix.toarray().astype(int),
        np.random.default_rng(0),
    )
    u, chosen = rng.uniform(0, 5, 40), rng.random(90) < 0.3
    reduced, value = bound.price(instance, padded(u, 64), kernel)
    np.testing.assert_allclose(reduced[:90], problem.costs - u @ matrix, atol=1e-4)
    assert value == pytest.approx(u.sum() + np.minimum(problem.costs - u @ matrix, 0).sum(), 1e-5)
    np.testing.assert_array_equal(
        products.row_counts(instance, padded(chosen, 256), kernel)[:40], matrix @ chosen
    )


@kernels
def test_the_ascent_comes_close_to_the_linear_relaxation(kernel):
    problem = random_problem(1, 60, 200)
    instance = jb.prepare(problem)
    start = bound.initial(instance)._replace(reach=jnp.float32(100))
    value = bound.ascend(instance, start, instance.real_rows, 1500, kernel).value
    relaxed = optimize.linprog(problem.costs, -problem.matrix.astype(float), -np.ones(60)).fun
    assert 0.995 * relaxed <= value <= relaxed * (1 + 1e-5)


@pytest.mark.parametrize("k", [1, 5])
def test_promising_columns_include_each_rows_best(k):
    problem, rng = random_problem(2, 20, 1000), np.random.default_rng(0)
    instance, reduced = jb.prepare(problem), rng.normal(size=1024).astype(np.float32)
    chosen = core.promising(
        jax.random.key(0), instance, jnp.asarray(reduced), jnp.arange(64) < 15, k
    )
    rows = problem.matrix.toarray()[:15]
    best = {j for row in rows for j in sorted(np.flatnonzero(row), key=reduced.__getitem__)[:k]}
    assert best <= set(np.flatnonzero(chosen))
    assert chosen.sum() <= 1.3 * len(best)


@kernels
@pytest.mark.parametrize("share", [0.1, 1])
def test_a_core_behaves_as_the_problem_of_its_columns(kernel, share):
    """With `share` 1 there are more columns than room."""
    problem, rng = random_problem(3, 50, 1000, "fractional", 0.05), np.random.default_rng(0)
    instance = jb.prepare(problem)
    needed, wanted = rng.random(1000) < 0.02, rng.random(1000) < share

    @jax.jit
    def complete(needed, wanted):
        small, columns = core.restrict(instance, needed, wanted, kernel)
        bits = (
            jax.random.uniform(jax.random.key(0), (5, len(columns)))
            < 0.05 * small.real_columns[None]
        )
        repaired = covers.repair(small, Population.of(bits), "greedy", 5, kernel)
        return columns, bits, covers.prune(small, repaired, "cost", 5, kernel).bits(5)

    columns, bits, found = jax.device_get(complete(padded(needed, 1024), padded(wanted, 1024)))
    columns = columns[columns < 1024]
    assert set(np.flatnonzero(needed)) <= set(columns)
    assert set(np.flatnonzero(wanted)) <= set(columns) if share < 1 else len(columns) == 768
    matrix, costs = problem.matrix.toarray()[:, columns], problem.costs[columns]
    for start, cover in zip(bits[:, : len(columns)], found[:, : len(columns)], strict=True):
        repaired = reference.repair("greedy", matrix, costs, start)
        np.testing.assert_array_equal(cover, reference.prune("cost", matrix, costs, repaired))


def plain_search(matrix, costs, cover, weights, tenure, steps, seed):
    def mix(x):
        return np.array(draws.mix(np.array(x % 2**32, np.uint32))).astype(np.int64)

    chosen, best, clock = cover.copy(), cover.copy(), 0
    stamps = -1000 - (np.arange(len(costs)) * (mix(seed) | 1) + seed) % 2**24

    def flip(columns, rows, sign, barred):
        nonlocal clock, best
        merits = sign * np.float32(weights * rows @ matrix) / np.float32(costs)
        j = max(
            np.flatnonzero(columns), key=lambda j: (-1e38 if barred[j] else merits[j], -stamps[j])
        )
        chosen[j], stamps[j], clock = not chosen[j], clock, clock + 1
        if (matrix @ chosen).all() and costs @ chosen < costs @ best:
            best = chosen.copy()

    for k in range(steps):
        random, newest = mix(seed + k), clock - 1
        while costs @ chosen >= costs @ best:
            flip(chosen, matrix @ chosen == 1, -1, stamps == newest)
        bare = matrix @ chosen == 0
        weights = weights + bare
        row = np.argmax(np.where(bare, mix(random + np.arange(len(bare))), -1))
        flip(matrix[row], bare, 1, stamps >= clock - tenure - random % 4)
    return best


@kernels
def test_the_local_search_makes_the_plain_moves(kernel):
    improve = jax.jit(search.improve, static_argnums=2)
    for seed, steps in enumerate([5, 20, 40, 80, 150, 300]):
        problem = random_problem(seed, 63, 150, ("tied", "wide")[seed % 2], 0.06)
        instance, matrix = jb.prepare(problem), problem.matrix.toarray()
        cover = reference.prune("index", matrix, problem.costs, np.ones(150, bool))
        weights = np.random.default_rng(seed).integers(1, 4, 63)
        lane = search.Lane(
            padded(cover, 256), padded(weights, 64), seed % 3, steps, np.uint32(seed)
        )
        expected = plain_search(
            matrix.astype(int), problem.costs, cover, weights, seed % 3, steps, seed
        )
        assert problem.cost(expected) < problem.cost(cover)
        np.testing.assert_array_equal(improve(instance, lane, kernel)[:150], expected)
