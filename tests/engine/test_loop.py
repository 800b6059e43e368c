"""The pure layer."""

import re

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxbaoa as jb
from jaxbaoa import draws
from tests import reference
from tests.helpers import SMALL, python, random_problem, slow

PROBLEM = random_problem(0)
N = PROBLEM.shape[1]
many = jax.jit(jax.vmap(jb.run, in_axes=(0, None, None)))
keys = jax.vmap(jax.random.key)(jnp.arange(3))


@pytest.mark.parametrize("kernel", ["auto", slow("packed")])
def test_vmapped_runs_are_those_of_solve(kernel):
    states, records = many(keys, jb.prepare(PROBLEM), jb.configure(kernel=kernel, **SMALL))
    result = jb.solve(PROBLEM, runs=3, **SMALL)
    np.testing.assert_array_equal(states.best_cover[:, :N], result.covers)
    np.testing.assert_array_equal(records.best_cost, result.history)
    np.testing.assert_allclose(records.mean_cost, result.mean_history, rtol=1e-6)
    covers = np.array(states.population[0, :, :N])
    assert records.mean_cost[0, -1] == pytest.approx((covers @ PROBLEM.costs).mean())
    assert records.diversity[0, -1] == pytest.approx(reference.diversity(covers))


@pytest.mark.slow
def test_a_numeric_parameter_can_be_vmapped():
    instance, config = jb.prepare(PROBLEM), jb.configure(**SMALL)
    sweep = jax.jit(
        jax.vmap(lambda alpha: jb.run(keys[0], instance, config.replace(alpha=alpha))[1])
    )
    means = sweep(jnp.array([0.5, 5.0])).mean_cost
    for mean, alpha in zip(means, (0.5, 5), strict=True):
        np.testing.assert_allclose(
            mean, jb.solve(PROBLEM, alpha=alpha, **SMALL).mean_history[0], 1e-6
        )


@pytest.mark.parametrize(("preset", "repair"), [("paper", "greedy"), slow("printed", "cheapest")])
def test_whole_iterations_follow_the_plain_algorithm(preset, repair):
    instance, config = jb.prepare(PROBLEM), jb.configure(preset, **SMALL)
    matrix, costs = PROBLEM.matrix.toarray(), PROBLEM.costs
    state, best_cost, best, position = (
        jax.jit(jb.init)(keys[1], instance, config),
        np.inf,
        None,
        None,
    )

    def words(t, operator, stream):
        key = draws.derive(draws.derive(keys[1], t), operator)
        return np.array(draws.words(key, stream, 12, jnp.arange(N)))

    for t in range(7):
        r1, mu, r = (words(t, *which) / 2**32 for which in [(0, 0), (0, 1), (1, 0)])
        coin = words(t, 0, 1) & 1
        x = (
            np.vectorize(reference.arithmetic)(position, t, 6, r1, coin, coin, mu)
            if t
            else 2 * r1 - 1
        )
        x = x.clip(-1, 1)
        bits = (r < np.vectorize(reference.TRANSFERS["V3"])(x)) & (best if t else True)
        bits = [reference.repair(repair, matrix, costs, row) for row in bits]
        bits = np.array([reference.prune("index", matrix, costs, row) for row in bits])
        leader = np.argmin(bits @ costs)
        if bits[leader] @ costs < best_cost:
            best, best_cost = bits[leader], bits[leader] @ costs
            position = best.astype(float) if preset == "paper" else x[leader]
        np.testing.assert_array_equal(state.population[:, :N], bits)
        np.testing.assert_array_equal(state.best_cover[:N], best)
        assert state.best_cost == best_cost
        state, _ = jax.jit(jb.step)(state, instance, config)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "kernel"),
    [("ELITR", "sliced"), ("ELIT", "sliced"), ("COM", "sliced"), ("ELITR", "packed")],
)
def test_drawing_in_blocks_changes_nothing(rule, kernel):
    """The covers have over 128 columns, which is several blocks."""
    instance = jb.prepare(random_problem(1, 250, 400, density=0.002))
    ways = [
        {"transfer": lambda x: jb.transfers.V3(x)},  # which has every cell drawn at once
        {},
        {"move": jb.moves.aoa.propose},  # which is made at once, and binarized by column
    ]
    configs = [jb.configure(rule=rule, kernel=kernel, **SMALL | way) for way in ways]
    whole, *others = (jax.jit(jb.run)(keys[0], instance, config) for config in configs)
    assert whole[0].best_cover.sum() > 128
    for state, records in others:
        np.testing.assert_array_equal(state.population, whole[0].population)
        np.testing.assert_array_equal(records.mean_cost, whole[1].mean_cost)


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"preset": "printed", "rule": "ELITR", "prune": "cost"}])
def test_lowers_for_a_tpu(options):
    instance, config = jb.prepare(PROBLEM), jb.configure(**options)
    runs = jax.jit(lambda keys: many(keys, instance, config)[1].best_cost)
    module = jax.export.export(runs, platforms=["tpu"])(keys).mlir_module()
    assert "stablehlo.popcnt" in module  # only the packed kernel counts the bits of words
    # No callback, no CPU kernel, and no matrix product that could round a cost.
    assert not re.search(r"callback|stablehlo\.(dot|send|recv|infeed|outfeed)|xla_cpu", module)


@pytest.mark.slow
@pytest.mark.parametrize("kernel", ["sliced", "packed"])
def test_importing_starts_nothing_and_64_bit_mode_changes_nothing(kernel):
    program = """
import sys, jaxbaoa as jb
assert "jax" not in sys.modules
import jax
before = dict(jax.config.values)
[getattr(jb, name) for name in jb.__all__]
assert before.items() <= jax.config.values.items()
jax.config.update("jax_num_cpu_devices", 2)  # refused once a backend has started
jax.config.update("jax_enable_x64", True)
jax.config.update("jax_numpy_rank_promotion", "raise")
options = {"runs": 3, "seed": 6, "population": 12, "iterations": 6, "kernel": sys.argv[1]}
print(jb.solve(jb.load("demo"), **options).covers.nonzero()[1].tolist())
"""
    here = str(
        jb.solve(jb.load("demo"), runs=3, seed=6, workers=1, **SMALL).covers.nonzero()[1].tolist()
    )
    assert python("-c", program, kernel).splitlines() == [here]


def test_what_replace_takes_has_its_effect():
    config = jb.configure(**SMALL)
    for changed in ({"evaluations": 400}, {"transfer": "S1"}, {"iterations": 30}, {"mu": None}):
        replaced, made = config.replace(**changed), jb.configure(population=12, **changed)
        assert replaced.params.transfer == made.params.transfer
        assert replaced.params.mu == made.params.mu
        if changed.keys() & {"evaluations", "iterations"}:
            assert replaced.params.iterations == replaced.plan.length == made.plan.length
    assert jax.jit(lambda n: config.replace(evaluations=n).params.iterations)(60) == 4


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"transfer": 99}, "from 0 to 31, not 99"),
        ({"transfer": "S9"}, "unknown transfer 'S9'"),
        ({"transfer": abs}, "use configure"),
        ({"rule": "STD"}, "rule is compiled in"),
        ({"population": 3}, "population is compiled in"),
        ({"evaluations": 5}, "at least 12"),
        ({"alpha": "5"}, "alpha must be a finite number"),
        ({"elites": np.array([3, 0])}, "elites must be a whole number"),
        ({"lower": 2.0}, "must be below upper"),
    ],
)
def test_what_replace_cannot_take_is_refused(changed, message):
    with pytest.raises(jb.InputError, match=message):
        jb.configure(**SMALL).replace(**changed)
