"""Whole runs on the fused kernel are those of the sliced one."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxbaoa as jb
from jaxbaoa.covering.backends import BACKENDS
from jaxbaoa.covering.backends.fused import tables
from jaxbaoa.runtime.driver import Driver
from jaxbaoa.study.store import Store
from tests.covering.backends.fused.test_kernels import sparse_problem
from tests.helpers import CLIMB, SMALL, assert_same_runs, assert_sound, random_problem, slow

PROBLEM = random_problem(0, 60, 250, "tied")


def on_cpu(problem, **options):
    return jb.solve(problem, kernel="sliced", devices="cpu", **options)


def own_repair(key, instance, bits, params):
    return jb.repair(instance, bits, "cheapest")


def own_improve(key, instance, covers, params):
    return jb.prune(instance, covers | (jb.uniform(key, covers.shape) < 0.1), "cost")


def late_nan(key, swarm, params):
    return jnp.where(swarm.iteration > 4, jnp.nan, swarm.uniform(key))


@pytest.fixture
def batches(monkeypatch):
    """The backend's name and the number of runs, for each batch."""

    def run_batch(driver, program, batch, *rest):
        seen.append((driver._batches.plan.kernel.name, len(batch)))
        run(driver, program, batch, *rest)

    seen, run = [], Driver._run_batch
    monkeypatch.setattr(Driver, "_run_batch", run_batch)
    return seen


@pytest.mark.gpu
@pytest.mark.parametrize(
    "options",
    [
        {"iterations": 23},  # which is not a whole number of strides
        {"preset": "ga"},
        {"preset": CLIMB},
        slow({"population": 1}),
        slow({"population": 33, "prune": "none"}),
        slow({"population": 4000, "iterations": 2}),
    ],
    ids=str,
)
def test_it_is_the_default_and_makes_the_same_runs(options, fused, batches):
    options = SMALL | {"runs": 3, "workers": 1} | options
    found = jb.solve(PROBLEM, **options)
    assert batches == [("fused", 3)]
    assert_sound(PROBLEM, found)
    assert_same_runs(found, on_cpu(PROBLEM, **options))


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"preset": "adaptive"},
        {"preset": "relinking"},
        {"selector": "q"},
        {"transfer": "TZ2", "move": "de"},
        {"repair": own_repair},
        {"improve": own_improve},
        {"initial": range(250), "iterations": 0},
    ],
    ids=lambda options: next(iter(options)),
)
def test_other_methods_make_the_same_runs(options, fused):
    options = SMALL | {"runs": 2, "workers": 1} | options
    found, expected = jb.solve(PROBLEM, **options), on_cpu(PROBLEM, **options)
    assert_same_runs(found, expected)
    np.testing.assert_allclose([*found.metrics.values()], [*expected.metrics.values()], rtol=1e-6)


@pytest.mark.gpu
@pytest.mark.parametrize("runs", [3, slow(1)])
def test_a_run_that_ends_within_a_stride_keeps_its_outcome(runs, fused):
    options = SMALL | {"runs": runs, "workers": 1, "iterations": 23}
    options["target"] = on_cpu(PROBLEM, **options).history[0, 2]
    found, expected = jb.solve(PROBLEM, **options), on_cpu(PROBLEM, **options)
    assert_same_runs(found, expected)
    assert found.iterations.tolist() == expected.iterations.tolist()
    assert found.iterations[0] <= 2


@pytest.mark.slow
def test_an_error_is_reported_unless_it_comes_after_the_end(fused):
    options = {"move": jb.Move(late_nan, columnwise=True), "population": 12}
    assert_sound(PROBLEM, jb.solve(PROBLEM, iterations=4, **options))
    with pytest.raises(jb.InputError, match="late_nan gave NaN"):
        jb.solve(PROBLEM, iterations=5, **options)


@pytest.mark.gpu
@pytest.mark.slow
def test_the_longest_best_cover_is_drawn_whole(fused):
    """Every pruned cover has a column for each row, and they all differ in cost."""
    problem = jb.Problem(np.tile(np.eye(191), 3), np.arange(573) % 17 + 1)
    assert_same_runs(jb.solve(problem, **SMALL), on_cpu(problem, **SMALL))


@pytest.mark.slow
def test_a_state_whose_covers_were_not_pruned_is_drawn_whole(fused):
    def run(kernel):
        instance, loose = jb.prepare(PROBLEM, kernel), jb.configure(prune="none", **SMALL)
        state = jax.jit(jb.init)(jax.random.key(0), instance, loose)
        assert state.best_cover.sum() > instance.shape[0]
        return jax.jit(jb.step)(state, instance, jb.configure(**SMALL))[0].population

    np.testing.assert_array_equal(run("fused"), run("sliced"))


@pytest.mark.slow
@pytest.mark.parametrize(("first", "then"), [("fused", "sliced"), ("sliced", "fused")])
def test_one_kernel_takes_on_the_state_of_another(first, then, fused):
    instance, options = jb.prepare(PROBLEM), {"rule": "COM", **SMALL}
    state = jax.jit(jb.init)(jax.random.key(0), instance, jb.configure(kernel=first, **options))
    _, record = jax.jit(jb.step)(state, instance, jb.configure(kernel=then, **options))
    assert record.mean_cost == pytest.approx(on_cpu(PROBLEM, **options).mean_history[0, 1])


@pytest.mark.gpu
def test_a_sweep_fills_one_batch_across_seeds_variants_and_instances(fused, batches, tmp_path):
    problems = [PROBLEM, random_problem(1, 50, 200, "huge")]
    problems = [jb.Problem(x.matrix, x.costs, name=f"p{k}") for k, x in enumerate(problems)]
    axes = {"transfer": ["V3", "S1"], "alpha": [2, 5], "runs": 3, "workers": 1, **SMALL}
    jb.sweep(problems, tmp_path / "fused", **axes)
    assert batches == [("fused", 24)]
    jb.sweep(problems, tmp_path / "sliced", kernel="sliced", devices="cpu", **axes)
    found, expected = (Store(tmp_path / name).pieces() for name in ("fused", "sliced"))
    for own, other in zip(found, expected, strict=True):
        assert own.cell == other.cell
        np.testing.assert_array_equal(own.arrays["covers"], other.arrays["covers"])
        np.testing.assert_allclose(own.arrays["mean_history"], other.arrays["mean_history"], 1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("is_emulated", [True, False])
def test_the_pure_layer(is_emulated, request):
    """With the real launcher on a CPU, plain JAX stands in for the kernels."""
    if is_emulated:
        request.getfixturevalue("fused")
    instance, config = jb.prepare(PROBLEM, kernel="fused"), jb.configure(kernel="fused", **SMALL)
    keys = jax.vmap(jax.random.key)(jnp.arange(2))
    with jax.enable_x64(is_emulated), jax.numpy_rank_promotion("raise"):
        states, records = jax.jit(jax.vmap(jb.run, (0, None, None)))(keys, instance, config)
    expected = on_cpu(PROBLEM, runs=2, **SMALL)
    np.testing.assert_array_equal(states.best_cover[:, :250], expected.covers)
    np.testing.assert_allclose(records.mean_cost, expected.mean_history, rtol=1e-5)
    assert states.population.shape == (2, 12, 256)


@pytest.mark.parametrize(
    ("rows", "columns", "limit"),
    [(tables.MOST_ROWS, 9, "4,095 rows"), slow(9, tables.MOST_COLUMNS + 1, "131,072 columns")],
)
def test_past_a_limit_the_packed_kernel_is_chosen(rows, columns, limit, fused, notices):
    assert (
        jb.prepare(sparse_problem(rows, columns, "wide"), kernel="fused").backend.name == "packed"
    )
    assert f"takes at most {limit}; running the packed kernel instead" in notices.text
    assert jb.prepare(sparse_problem(rows - 1, columns - 1, "wide")).backend is fused


@pytest.mark.slow
def test_past_a_limit_a_run_has_the_same_cover(fused, batches):
    problem = sparse_problem(tables.MOST_ROWS, 40, "wide")
    assert_same_runs(jb.solve(problem, **SMALL), on_cpu(problem, **SMALL))
    assert batches[0] == ("packed", 1)


def test_without_a_card_another_kernel_runs(notices, batches):
    assert_same_runs(jb.solve(PROBLEM, kernel="fused", **SMALL), on_cpu(PROBLEM, **SMALL))
    assert "the fused kernel can't run on cpu; running the sliced kernel" in notices.text
    given = jax.random.key(0), jb.prepare(PROBLEM), jb.configure(kernel="fused", **SMALL)
    assert not isinstance(
        jax.eval_shape(jb.init, *given).algorithm_state.generation.solutions,
        BACKENDS["fused"].layout,
    )
    assert "lacks the fused kernel's tables" in notices.text


@pytest.mark.slow
def test_a_method_on_cores_gets_another_kernel(fused, batches):
    options = {"preset": "lagrangian", "iterations": 1}
    assert_same_runs(jb.solve(PROBLEM, **options), on_cpu(PROBLEM, **options))
    assert batches[0] == ("sliced", 1)
    state = jax.eval_shape(jb.init, jax.random.key(0), jb.prepare(PROBLEM), jb.configure(**options))
    assert state.best_cover.shape == (256,)
