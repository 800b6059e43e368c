import dataclasses

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxbaoa as jb
from jaxbaoa.algorithms import selectors
from jaxbaoa.algorithms.selectors import Outcome, QTable
from tests import reference
from tests.helpers import CLIMB, SMALL, assert_sound, random_problem

LEARNERS = {
    "q": selectors.q_learning,
    "sarsa": selectors.sarsa,
    "bandit": selectors.bandit,
    "random": selectors.at_random,
}
PROBLEM = random_problem(0)


@pytest.mark.parametrize("name", LEARNERS)
def test_learning_on_given_draws(name):
    rng, learn = np.random.default_rng(0), jax.jit(LEARNERS[name])
    table, plain, state, action = QTable.blank(12), reference.Selector(name, 12), 0, 0
    for _ in range(200):
        last = state, action, float(rng.choice([-1, 1])), int(rng.integers(2))
        r = rng.random(13, np.float32)
        table, chosen = learn(table, Outcome(*last), r)
        state, action = last[3], plain.next_action(*last, r)
        assert chosen == action
    if name in ("q", "sarsa"):
        np.testing.assert_allclose(table.values, plain.q, atol=1e-5)


@pytest.mark.parametrize("name", LEARNERS)
def test_the_better_arm_of_a_toy_problem(name):
    """Of four arms, number 2 pays four times in five, and the others once in five."""

    def pull(carry, r):
        table, arm = carry
        reward = jnp.where(r[0] < jnp.where(arm == 2, 0.8, 0.2), 1.0, -1.0)
        return LEARNERS[name](table, Outcome(0, arm, reward, 0), r[1:]), arm

    def play(draws):
        return jax.lax.scan(pull, (QTable.blank(4), jnp.int32(0)), draws)[1]

    arms = jax.vmap(play)(np.random.default_rng(0).random((20, 400, 6), np.float32))
    share = (arms[:, 200:] == 2).mean()
    assert share == pytest.approx(0.25, abs=0.03) if name == "random" else share > 0.8


def test_reward_and_state_come_from_the_best_cover_and_the_diversity():
    params, key = jb.configure(selector="q").params, jax.random.key(0)
    swarm = jb.Swarm.blank(3, 4)._replace(iteration=jnp.int32(1), diversity=0.4)
    memory = selectors.Q.start(key, swarm, params)._replace(action=jnp.int32(7))
    better = swarm._replace(best_bits=jnp.ones(4, bool))
    steering, memory = selectors.Q.steering(key, better, params, memory)
    assert (memory.table.values[0, 7], memory.state) == (pytest.approx(0.1), 0)
    assert (steering.metrics["transfer"], steering.metrics["rule"]) == (1, 2)
    assert steering.transfer == memory.action // 5
    memory = memory._replace(action=jnp.int32(9))
    memory = selectors.Q.steering(key, better._replace(diversity=0.19), params, memory)[1]
    assert (memory.table.values[0, 9], memory.state) == (pytest.approx(-0.1), 1)


@pytest.mark.slow
def test_an_iteration_is_that_of_the_pair_in_its_metrics():
    instance, config = jb.prepare(PROBLEM), jb.configure(selector="random80", **SMALL)
    state, step, seen = (
        jax.jit(jb.init)(jax.random.key(0), instance, config),
        jax.jit(jb.step),
        set(),
    )
    for _ in range(25):
        old, (state, _) = state, step(state, instance, config)
        transfer, rule = (int(state.metrics[name]) for name in ("transfer", "rule"))
        pair = {"transfer": jb.transfers.NAMES[transfer], "rule": [*jb.rules.RULES][rule]}
        fixed = jb.configure(**pair, **SMALL)
        blank = jax.eval_shape(jb.init, jax.random.key(0), instance, fixed).algorithm_state
        same = type(blank)(old.algorithm_state.generation, None, None, blank.memory)
        expected = step(old._replace(algorithm_state=same), instance, fixed)[0]
        np.testing.assert_array_equal(state.population, expected.population)
        seen.add((transfer >= 8, rule))
    assert len(seen) >= 8


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "preset"), [("q", "paper"), ("SARSA", "printed"), ("bandit", "paper")]
)
def test_a_run_records_its_choices(name, preset):
    result = jb.solve(PROBLEM, preset=preset, selector=name, runs=2, **SMALL)
    assert_sound(PROBLEM, result)
    assert result.evaluations == 2 * 12 * 7
    transfers, rules = result.metrics["transfer"], result.metrics["rule"]
    assert (transfers[:, 0].tolist(), rules[:, 0].tolist()) == ([6, 6], [0, 0])  # V3 and STD
    assert set(transfers.flat) <= {*range(8)}
    assert 1 < len(set(rules.flat)) <= 5
    assert result.config["selector"] == name.lower()
    assert not result.config.keys() & {"transfer", "rule"}


@pytest.mark.slow
def test_both_kernels_make_the_same_run():
    options = {"selector": "q", "runs": 3, "population": 12, "iterations": 30}
    sliced, packed = (jb.solve(PROBLEM, kernel=k, **options) for k in ("sliced", "packed"))
    np.testing.assert_array_equal(sliced.metrics["rule"], packed.metrics["rule"])
    np.testing.assert_allclose(sliced.mean_history, packed.mean_history, 1e-6)


def test_a_selector_and_a_fixed_pair_exclude_each_other():
    with pytest.raises(jb.InputError, match="a selector picks the rule itself"):
        jb.configure(selector="q", rule="PS")
    assert jb.configure(selector="none").plan == jb.configure().plan


def test_a_method_may_have_an_option_of_that_name():
    method = dataclasses.replace(CLIMB, options=CLIMB.options | {"selector": "roulette"})
    assert jb.configure(method, selector="tournament").params.selector == "tournament"
