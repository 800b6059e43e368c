"""The fused kernels on awkward problems, in batches, and with faults planted in their PTX."""

import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import sparse

import jaxbaoa as jb
from jaxbaoa.covering.backends import BACKENDS, SLICED
from jaxbaoa.covering.backends.fused import calls, tables
from jaxbaoa.runtime import trial
from tests import reference
from tests.covering.backends.test_backends import check, lay_out
from tests.helpers import COSTS, random_problem, slow
from tools import ptx


@jax.jit(static_argnums=(2, 3))
def evaluated(instance, bits, repair, prune):
    backend, size = instance.backend, len(bits)
    found = backend.evaluate(instance, backend.layout.of(bits), size, repair, prune)
    return found.solutions.bits(size), found.fitness


def assert_as_sliced(problem, backend, size, repair="greedy", prune="cost"):
    """Repair and prune in one launch, on individuals from an empty one to a full one."""
    instance, shares = lay_out(problem, backend), np.linspace(0, 1, size)[:, None] ** 5
    bits = np.random.default_rng(0).random((size, instance.shape[1])) < shares
    bits[:, problem.shape[1] :] = False
    found = jax.device_get(evaluated(instance, bits, repair, prune))
    with jax.default_device(jax.devices("cpu")[0]):
        expected = evaluated(lay_out(problem, SLICED), bits, repair, prune)
    np.testing.assert_array_equal(found[0], expected[0])
    np.testing.assert_array_equal(found[1], expected[1])


def sparse_problem(rows, columns, costs):
    """Two entries for each row and two for each column, so that the last of both have some."""
    rng, (down, across) = np.random.default_rng(0), (np.arange(2 * k) // 2 for k in (rows, columns))
    cells = (
        np.r_[down, rng.integers(rows, size=2 * columns)],
        np.r_[rng.integers(columns, size=2 * rows), across],
    )
    matrix = sparse.coo_array((np.ones(len(cells[0]), bool), cells), (rows, columns))
    return jb.Problem(matrix, COSTS[costs](rng, columns))


def test_the_ptx_was_made_from_the_present_source():
    assert calls.shipped_ptx().startswith(ptx.heading()), "run python -m tools.ptx"


@pytest.mark.gpu
@pytest.mark.parametrize(("repair", "prune"), [("greedy", "cost"), ("cheapest", "index")])
def test_a_full_group_and_a_second_one(repair, prune, fused):
    for seed, costs in enumerate(COSTS):
        problem = random_problem(seed, 60, 250, costs, density=0.02 + 0.04 * seed)
        check(problem, 33, repair, prune, fused)


@pytest.mark.gpu
@pytest.mark.parametrize(
    ("rows", "columns", "costs"),
    [
        (1, 1, "zeros"),
        (tables.MOST_ROWS - 1, 300, "tied"),
        slow(50, tables.MOST_COLUMNS, "wide"),
        slow(tables.MOST_ROWS - 1, tables.MOST_COLUMNS, "zeros"),
        slow(300, 6000, "huge"),  # more columns have offers than have ceilings
    ],
)
def test_at_the_limits_of_size(rows, columns, costs, fused):
    problem = sparse_problem(rows, columns, costs)
    assert_as_sliced(problem, fused, 9)
    assert_as_sliced(problem, fused, 33, "cheapest", "index")


@pytest.mark.gpu
@pytest.mark.slow
def test_a_column_that_covers_the_most_rows(fused):
    matrix = sparse_problem(tables.MOST_ROWS - 1, 20, "wide").matrix.toarray()
    problem = jb.Problem(np.c_[matrix, np.ones(len(matrix))], [*range(1, 21), 40])
    assert_as_sliced(problem, fused, 9)


@pytest.mark.gpu
def test_the_most_notes_that_prune_can_take(fused):
    """No column is essential, and no two individuals have the same last column in any row."""
    problem = jb.Problem(np.tile(np.eye(63), 64))
    instance, copies = lay_out(problem, fused), np.arange(4096) // 63
    found, _ = evaluated(instance, copies // 2 == np.arange(32)[:, None], "none", "index")
    np.testing.assert_array_equal(found, copies == 2 * np.arange(32)[:, None] + 1)


@pytest.mark.gpu
@pytest.mark.parametrize("length", [4, 300])
def test_list_columns(length, fused):
    masks = np.random.default_rng(0).random((4, 768)) < np.array([[0], [0.01], [0.3], [1]])
    found = jax.vmap(lambda mask: calls.list_columns(fused.launcher, mask, length))(masks)
    assert found.tolist() == [[*np.flatnonzero(mask), *[768] * length][:length] for mask in masks]


@pytest.mark.gpu
def test_the_best_cover_stays_after_an_error_or_a_tie(fused):
    instance = lay_out(jb.Problem([[1, 1]], [1, 1]), fused)
    first, second = np.eye(256, dtype=bool)[:2]
    new = fused.evaluate(instance, fused.layout.of(second[None]), 1, "none", "none")
    old_totals, errors = np.int32([[0, 2], [0, 1], [0, 2]]), np.int32([0, 0, 16])
    found = jax.vmap(lambda *x: fused.survey(instance, new, first, *x))(old_totals, errors)
    np.testing.assert_array_equal(found.best_solution, [second, first, first])
    assert found.best_fitness.tolist() == [[0, 1], [0, 1], [0, 2]]


@pytest.mark.gpu
@pytest.mark.parametrize(
    ("outer", "inner"),
    [
        ((0, None), (None, 0)),
        ((None, 0), (0, None)),
        slow((0, 0), (0, 0)),
        slow((None, 0), (None, 0)),
    ],
)
def test_the_public_operators_under_jit_and_nested_vmaps(outer, inner, fused):
    """The instances, the bits or both vary along each of two axes."""
    problems = np.array([random_problem(seed) for seed in range(6)], object).reshape(2, 3)
    bits = np.random.default_rng(0).random((2, 3, 5, 80)) < 0.2

    def varying(values, k):
        return values[tuple(0 if axes[k] is None else slice(None) for axes in (outer, inner))]

    def stacked(some):
        if isinstance(some, jb.Problem):
            return jb.prepare(some)
        return jax.tree.map(lambda *arrays: jnp.stack(arrays), *map(stacked, some))

    def complete(instance, bits):
        covers = jb.prune(instance, jb.repair(instance, bits), "cost")
        return covers, jb.cost(instance, covers)

    instances = stacked(varying(problems, 0))
    assert instances.backend is fused
    covers, costs = jax.jit(jax.vmap(jax.vmap(complete, inner), outer))(instances, varying(bits, 1))
    for index in np.ndindex(2, 3):
        problem, given = (
            values[
                tuple(
                    0 if axes[k] is None else i
                    for axes, i in zip((outer, inner), index, strict=True)
                )
            ]
            for k, values in enumerate((problems, bits))
        )
        plain = problem.matrix.toarray(), problem.costs
        expected = [
            reference.prune("cost", *plain, reference.repair("greedy", *plain, x)) for x in given
        ]
        np.testing.assert_array_equal(covers[index], expected)
        np.testing.assert_array_equal(costs[index], expected @ problem.costs)


def test_its_tables_can_be_made_and_lowered_for_a_card_on_any_machine():
    instance, config = jb.prepare(random_problem(0), kernel="fused"), jb.configure()
    assert instance.backend is BACKENDS["fused"]
    keys = jax.random.split(jax.random.key(0), 31)
    states = jax.eval_shape(jax.vmap(jb.init, (0, None, None)), keys, instance, config)
    traced = jax.jit(jax.vmap(jb.step, (0, None, None))).trace(states, instance, config)
    text = traced.lower(lowering_platforms=("cuda",)).as_text()
    launches = re.findall(r'gpu\.ptx.*?grid_x = (\d+).*? name = "(\w+)"', text)
    assert launches == [("31", "list_columns"), ("217", "evaluate"), ("31", "survey")]
    assert not re.search(r"stablehlo\.while|callback", text)


# Each plants a fault: an instruction, what it becomes, and how the emulator may complain.
FAULTS = {
    "no barriers": (r"bar\.warp\.sync.*", "", "a race between lanes"),
    "no atomics": (r"atom\.shared\.and\.b32\s+\S+", "st.shared.u32", "a race between lanes"),
    "one block for all": (r"%ctaid\.x", "0", "a race between blocks"),
    "a store is lost": (r"st\.global\.v2\.u32.*", "", "a read of garbage"),
    "a stray address": (r"(ld\.shared\.u8\s+\S+ \[\S+?)(\+\d+)?\]", r"\1+50000]", "out of bounds"),
    "a misaligned address": (r"(ld\.global\.nc\.u16\s+\S+ \[%\w+)\]", r"\1+1]", "misaligned"),
    "lanes disagree": (r"vote\.sync\.ballot\.b32\s+(\S+) .*", r"and.b32 \1 %tid.x, 1;", "wait at"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_emulator_catches_a_planted_fault(fault, emulator):
    old, new, complaint = FAULTS[fault]
    broken = emulator.emulated(re.sub(old, new, calls.shipped_ptx()))
    with pytest.raises(Exception, match=complaint):
        assert_as_sliced(random_problem(0), broken, 33)


@pytest.mark.parametrize(
    ("old", "new", "what"),
    [("atom.global.or", "atom.global.and", "greedy"), slow("add.f32", "mov.f32", "product")],
)
def test_the_comparison_with_numpy_catches_a_planted_fault(old, new, what, emulator):
    broken = emulator.emulated(calls.shipped_ptx().replace(old, new))
    assert what in " ".join(trial.faults(broken, jax.devices()[0]))
