"""Every backend equals the plain algorithms exactly."""

from collections import defaultdict

import jax
import numpy as np
import pytest

import jaxbaoa as jb
from jaxbaoa.covering import layout
from jaxbaoa.covering.backends import PACKED, SLICED
from jaxbaoa.covering.backends.packed import packing
from jaxbaoa.covering.backends.population import Slices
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
@pytest.mark.parametrize("size", [1, 257, *map(slow, [63, 64, 65, 256, 600, 1024, 4000])])
def test_population_sizes(size, backend):
    check(random_problem(size, costs="tied"), size, "greedy", "index", backend)


@pytest.mark.slow
def test_slices_too_wide_to_unroll():
    check(random_problem(0, 6, 9, density=0.3), 8500, "greedy", "cost", SLICED)


@pytest.mark.parametrize(
    "longest", [15, 16, *map(slow, [17, 31, 32, 33, 48, 49, 63, 64, 255, 256])]
)
def test_columns_as_long_as_their_digits_and_their_first_rows_allow(longest):
    """Every length up to `longest` occurs, and the first individual gains all of a column."""
    rng = np.random.default_rng(longest)
    lengths = np.r_[1 : longest + 1, [longest] * 20]
    matrix = rng.random((longest + 9, len(lengths))).argsort(axis=0) < lengths
    costs = np.sqrt(lengths) * rng.integers(1, 3, len(lengths))
    check(jb.Problem(matrix, costs), 9, "greedy", "index", SLICED)


@pytest.mark.parametrize("entries", [4096 - 48, slow(4096 - 47), slow(4096)])
def test_entries_up_to_the_end_of_their_padding(entries):
    cells = np.random.default_rng(0).permutation(60 * 100).reshape(60, 100)
    check(jb.Problem(cells < entries), 9, "greedy", "index", SLICED)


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


@pytest.mark.parametrize("prune", ["index", slow("cost")])
@pytest.mark.parametrize("rare_row", [False, True])
def test_prune_with_far_more_notes_than_there_is_room_for(prune, rare_row):
    """The backward pass stops early only if every row is covered, which a rare row prevents."""
    problem = random_problem(0, 50, 3000, density=0.12)
    if rare_row:
        matrix = np.vstack([problem.matrix.toarray(), np.arange(3000) == 0])
        problem = jb.Problem(matrix, problem.costs)
    check(problem, 40, "cheapest", prune, SLICED)


@pytest.mark.slow
def test_more_columns_than_16_bits_count():
    matrix = np.arange(4)[:, None] == np.arange(66_000) % 4
    check(jb.Problem(matrix), 2, "greedy", "index", SLICED)


@pytest.mark.parametrize("size", [1, 200, slow(256), slow(300)])
def test_a_column_that_is_not_used_is_held_by_nobody(size):
    rng = np.random.default_rng(size)
    bits, used, cover = rng.random((size, 256)) < 0.5, *(rng.random((2, 256)) < 0.5)

    @jax.jit
    def read(bits):
        given = Slices.of(bits)._replace(used=used)
        changed = given.with_individual(size - 1, cover)
        return given.bits(size), given.view(size), given.individual(size - 1), changed.bits(size)

    *wholes, last, changed = read(bits)
    np.testing.assert_array_equal(wholes, [bits & used] * 2)
    np.testing.assert_array_equal(last, bits[-1] & used)
    np.testing.assert_array_equal(changed, [*(bits & used)[:-1], cover])


def test_only_offers_that_greedy_repair_can_take_are_listed():
    """Column 2 ties with the cheapest columns, and loses. Column 3 wins only with both rows."""
    instance = lay_out(jb.Problem([[1, 0, 1, 1], [0, 1, 1, 1]], costs=[2, 2, 4, 3]), None)
    offers = np.c_[instance.offer_columns, instance.offer_gains][: instance.offer_count]
    assert offers.tolist() == [[3, 2], [0, 1], [1, 1]]
