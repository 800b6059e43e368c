"""A user's rule that steers the run."""

import dataclasses

import jax.numpy as jnp
import numpy as np
import pytest

import jaxbaoa as jb
from tests.helpers import SMALL, random_problem, slow

PROBLEM = random_problem(0)


def start(key, swarm, params):
    return 0


def follow_the_last(key, swarm, params, count):
    """Lead with the last individual, allow only even columns, and use transfer function S1."""
    metrics = {"count": count, "last": swarm.costs[-1], "diversity": swarm.diversity}
    return jb.Steering(swarm.bits[-1], 0, swarm.columns % 2 == 0, metrics), count + 1


def elitist(key, chance, swarm, params, count):
    return jb.rules.ELIT(key, chance, swarm, params)


RULE = jb.Rule(elitist, start, follow_the_last, columnwise=True)


@pytest.mark.slow
def test_steering_equals_the_same_choices_made_by_hand():
    def move(key, swarm, params):
        return jb.moves.aoa(key, swarm._replace(best_position=swarm.positions[-1]), params)

    def rule(key, chance, swarm, params):
        return (swarm.uniform(key) < chance) & (swarm.bits[-1] & (swarm.columns % 2 == 0))[None]

    steered = jb.solve(PROBLEM, rule=RULE, transfer="S1", **SMALL)
    by_hand = jb.solve(PROBLEM, move=move, rule=rule, transfer="S1", **SMALL)
    np.testing.assert_array_equal(steered.mean_history, by_hand.mean_history)
    assert steered.metrics["count"].tolist() == [[*range(7)]]
    np.testing.assert_array_equal(steered.metrics["diversity"], steered.diversity)


@pytest.mark.slow
def test_columnwise_changes_only_the_speed():
    plain = dataclasses.replace(RULE, columnwise=False)
    fast, full = (jb.solve(PROBLEM, rule=rule, **SMALL) for rule in (RULE, plain))
    np.testing.assert_array_equal(fast.mean_history, full.mean_history)


@pytest.mark.parametrize("preset", [slow("printed"), slow("hybrid")])
def test_it_works_without_feedback_and_on_a_core(preset):
    result = jb.solve(PROBLEM, preset=preset, rule=RULE, **SMALL)
    assert not PROBLEM.uncovered(result.best_columns)


def test_evaluations_in_steer_count_for_the_first_population_too():
    def costing(key, swarm, params, count):
        return jb.Steering(metrics={"cost": jb.cost(swarm.instance, swarm.bits[:3]).sum()}), count

    config = jb.configure(rule=jb.Rule(elitist, start, costing), population=12, evaluations=100)
    assert config.params.iterations == (100 - 15) // 15


@pytest.mark.parametrize(
    ("steering", "words"),
    [
        ({"leader": None}, "must return a Steering, not dict"),
        (jb.Steering(leader=jnp.ones(3, bool)), "leader of its Steering must be booleans"),
        (jb.Steering(support=jnp.ones(256)), "support of its Steering must be booleans"),
        (jb.Steering(transfer=0.5), "transfer of its Steering must be one integer"),
        (jb.Steering(metrics={"x": jnp.ones(2)}), "metric 'x' must be one number"),
        slow(jb.Steering(transfer=32), "index of no transfer function"),
    ],
)
def test_a_wrong_steering_is_refused(steering, words):
    rule = jb.Rule(elitist, start, lambda key, swarm, params, count: (steering, count))
    with pytest.raises(jb.InputError, match=words):
        jb.solve(PROBLEM, rule=rule, **SMALL)


def test_traits_that_do_not_go_together():
    with pytest.raises(jb.InputError, match="needs init"):
        jb.Rule(elitist, steer=follow_the_last)
    with pytest.raises(jb.InputError, match="change it in steer"):
        jb.Rule(elitist, start, columnwise=True)


def test_a_rule_that_is_falsely_columnwise():
    def above_average(key, chance, swarm, params):
        return chance > chance.mean(axis=1, keepdims=True)

    with pytest.raises(jb.InputError, match="rule above_average is marked columnwise"):
        jb.solve(PROBLEM, rule=jb.Rule(above_average, columnwise=True), **SMALL)
