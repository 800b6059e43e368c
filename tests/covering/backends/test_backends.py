"""Every backend equals the plain algorithms exactly."""

from collections import defaultdict

import jax
import numpy as np
import pytest

import jaxbaoa as jb
from jaxbaoa.covering import layout
from jaxbaoa.covering.backends import PACKED, SLICED, sliced
from jaxbaoa.covering.backends.packed import packing
from jaxbaoa.covering.incidence import unreached
from jaxbaoa.covering.scale import Scale
from tests import reference
from tests.helpers import COSTS, random_problem, slow

ON_GPU = [pytest.param(name, marks=pytest.mark.gpu) for name in ("packed", "fused")]
backends = pytest.mark.parametrize("backend", ["sliced", *ON_GPU], indirect=True)


@jax.jit(static_argnums=(2, 3))
def finish(instance, bits, repair, prune):
    size, backend = len(bits), instance.backend
    repaired = backend.evaluate(instance, backend.layout.of(bits), size, repair, "none").solutions
    pruned = backend.evaluate(instance, repaired, size, "none", prune)
    survey = backend.survey(instance, pruned, instance.initial, unreached(), np.int32(0))
    return repaired.bits(size), pruned.solutions.bits(size), pruned.fitness, survey


def lay_out(problem, backend):
    return layout.lay_out(problem, Scale.of(problem.costs), backend=backend)


def of_few_shapes(instances, backend):
    """Those of one kind are padded to one shape, as in a sweep's batch, and so share a program."""
    kinds = defaultdict(list)
    for problem, instance in instances.items():
        kinds[layout.kind_of(instance)].append(problem)
    for problems in kinds.values():
        stack = backend.stack([instances[problem] for problem in problems])
        yield from (
            (problem, backend.member(stack, np.int32(k))) for k, problem in enumerate(problems)
        )


def check(problem, size, repair, prune, backend, instance=None):
    instance, n = instance or lay_out(problem, backend), problem.shape[1]
    bits = np.random.default_rng(size).random((size, n)) < np.linspace(0, 1, size)[:, None] ** 3
    padded = np.pad(bits, ((0, 0), (0, instance.shape[1] - n)))
    repaired, pruned, limbs, survey = jax.device_get(finish(instance, padded, repair, prune))
    matrix, costs = problem.matrix.toarray(), problem.costs
    expected = np.array([reference.repair(repair, matrix, costs, row) for row in bits])
    np.testing.assert_array_equal(repaired[:, :n], expected)
    expected = np.array([reference.prune(prune, matrix, costs, row) for row in expected])
    np.testing.assert_array_equal(pruned[:, :n], expected)
    assert not pruned[:, n:].any()
    np.testing.assert_allclose(
        Scale.of(costs).costs(limbs), expected @ costs, rtol=1e-11, atol=1e-9
    )
    leader = np.argmin(expected @ Scale.of(costs).units)
    np.testing.assert_array_equal(survey.best_solution, pruned[leader])
    np.testing.assert_array_equal(survey.best_fitness, limbs[leader])
    assert survey.mean_cost == pytest.approx((expected @ costs).mean(), rel=1e-5)
    diversity = survey.disagreements * 2 / size**2 / n
    assert diversity == pytest.approx(reference.diversity(expected), rel=1e-5)


@pytest.mark.parametrize(
    ("backend", "stacked"),
    [
        ("sliced", False),
        ("packed", True),
        slow("packed", False),
        pytest.param("fused", True, marks=pytest.mark.gpu),
    ],
    indirect=["backend"],
)
@pytest.mark.parametrize(
    ("repair", "prune"), [("greedy", "index"), ("cheapest", "cost"), slow("greedy", "none")]
)
def test_random_instances(repair, prune, backend, stacked):
    problems = [
        random_problem(rows + seed, rows, 20 + 23 * seed, costs, 0.03 + 0.03 * (rows % 5))
        for rows in (1, 31, 32, 33, 63, 64, 65, 96, 97)
        for seed, costs in enumerate(COSTS)
    ]
    instances = {problem: lay_out(problem, backend) for problem in problems}
    for problem, instance in of_few_shapes(instances, backend) if stacked else instances.items():
        check(problem, 9, repair, prune, backend, instance)


@backends
@pytest.mark.parametrize("size", [1, slow(128), slow(1024), slow(1100)])
def test_population_sizes(size, backend):
    check(random_problem(size, costs="tied"), size, "greedy", "index", backend)


@backends
def test_columns_and_rows_with_more_than_255_entries(backend):
    check(random_problem(0, 300, 290, density=0.93), 9, "greedy", "cost", backend)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "density", "voting"), [((180, 9000), 0.02, True), ((120, 3000), 0.15, False)]
)
def test_columns_beyond_the_shortlist_are_taken_in_greedy_order(
    shape, density, voting, monkeypatch
):
    monkeypatch.setattr(packing, "_LIKELY", 0)  # so that many picks are beyond it
    monkeypatch.setattr(packing, "_FEW_ENTRIES", 0)
    for spread in (0, 1e-3):  # ties, and fractions
        tied = random_problem(0, *shape, "tied", density)
        problem = jb.Problem(
            tied.matrix, tied.costs + spread * np.random.default_rng(0).random(shape[1])
        )
        tables = jb.prepare(problem).tables
        assert (tables.vote_tables is not None, tables.others is not None) == (voting, True)
        check(problem, 9, "greedy", "cost", PACKED)


@pytest.mark.parametrize("columns", [255, 256])
def test_prune_at_the_most_columns_that_a_byte_counts(columns):
    """The last individual has every column, and they all cover one row."""
    matrix = random_problem(0, 30, columns).matrix.toarray()
    check(jb.Problem(np.vstack([matrix, np.ones(columns, bool)])), 9, "greedy", "index", SLICED)


@pytest.mark.slow
def test_more_columns_than_16_bits_count():
    matrix = np.arange(4)[:, None] == np.arange(66_000) % 4
    check(jb.Problem(matrix), 2, "greedy", "index", SLICED)


def test_indices():
    for density in (0, 0.3, 1):
        mask = np.random.default_rng(0).random(50) < density
        found, count = sliced.indices(jax.numpy.asarray(mask))
        assert found.tolist() == [*np.flatnonzero(mask), *[50] * (50 - mask.sum())]
        assert count == mask.sum()
