"""A user's operators within the engine: their options, their memory, and their error flags."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxbaoa as jb
from jaxbaoa.operators.transfers import TRANSFERS
from jaxbaoa.runtime import programs
from tests.helpers import SMALL, assert_sound, random_problem, slow, small

PROBLEM = random_problem(0)
TOTAL = PROBLEM.costs.sum()
# With these, positions of 1 stay whole: the mean cost tells what a move or a rule has done.
PLAIN = {"rule": "STD", "transfer": jnp.abs, "prune": "none", **SMALL}


def level(key, swarm, params, *, height=0.0, sign="plus"):
    return jnp.full_like(swarm.positions, height * (sign == "plus"))


def test_an_operators_options_are_set_without_compiling_again(monkeypatch):
    assert jb.solve(PROBLEM, move=level, height=0.2, **PLAIN).mean_history[0, -1] < TOTAL / 2
    monkeypatch.setattr(programs, "lower", lambda *_: pytest.fail("compiled again"))
    result = jb.solve(PROBLEM, move=level, height=1, **PLAIN)
    assert (result.mean_history[0, -1], result.config["height"]) == (TOTAL, 1.0)


def test_options_reach_an_operator_in_the_pure_layer():
    def height(config):
        return config.plan.move(jax.random.key(0), jb.Swarm.blank(2, 3), config.params)[0, 0]

    config = jb.configure(move=level)
    assert height(config) == 0
    assert height(jb.configure(move=level, height=3, sign="minus")) == 0
    assert height(jb.configure(move=functools.partial(level, height=2.0))) == 2
    tuned = jax.vmap(lambda x: height(config.replace(height=x)))(jnp.arange(3.0))
    assert tuned.tolist() == [0, 1, 2]
    with pytest.raises(jb.InputError, match="sign is compiled in"):
        jb.configure(move=level, sign="minus").replace(sign="plus")


def test_a_built_in_operators_option_is_shared_if_it_is_set_and_the_engines_never():
    def move(key, swarm, params, *, alpha=0.5, iterations=3):
        return jnp.stack([params.alpha, alpha, iterations])

    for options, expected in (({}, [5, 0.5, 3]), ({"alpha": 2, "iterations": 9}, [2, 2, 3])):
        given = jb.configure(move=jb.Move(jb.Move(move)), **options)
        for plan, params in (given, jb.configure(move=move).replace(**options)):
            assert plan.move(jax.random.key(0), None, params).tolist() == expected


def test_minimize_takes_a_moves_options():
    found = jb.minimize(
        lambda x: abs(x - 3).sum(), 0, 9, dimensions=2, move=level, height=3, **SMALL
    )
    assert found.best_value == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"move": level, "heigth": 1}, "unknown option 'heigth'.*your own code has height, sign"),
        ({"height": 1}, "unknown option 'height'"),
        ({"move": level, "height": np.nan}, "height must be a finite number"),
        ({"move": level, "height": np.ones(3)}, "functools.partial"),
        ({"move": lambda key, swarm, params, *, step: 0}, "step has no default"),
        ({"improve": "2-opt"}, "unknown improve"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(jb.InputError, match=message):
        jb.solve(PROBLEM, **options)


def test_a_rule_remembers_and_a_transfer_sees_the_swarm():
    """All bits are set only if the rule's own sum agrees with the iteration's number."""

    def transfer(positions, *, swarm, scale=1.0):
        return 0 * positions + scale * swarm.iteration + swarm.instance.row_count - 30

    def rule(key, chance, swarm, params, memory):
        return chance == memory + 0.5, memory + 0.5

    rule = jb.Rule(rule, init=lambda key, swarm, params: 0)
    result = jb.solve(PROBLEM, **PLAIN | {"transfer": transfer, "rule": rule, "scale": 0.5})
    assert (result.mean_history[0, 1:] == TOTAL).all()


def repair(key, instance, bits, params):
    return jb.repair(instance, bits)


def prune(key, instance, bits, params, *, how="cost"):
    return jb.prune(instance, bits, how).astype(int)


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["paper", "ga", "lagrangian", "hybrid"])
def test_functions_take_the_place_of_repair_and_prune(preset):
    problem = random_problem(0, 60, 200, "tied")
    own = jb.solve(problem, repair=repair, prune="none", improve=prune, **small(preset))
    built_in = jb.solve(problem, prune="cost", **small(preset))
    assert_sound(problem, own)
    np.testing.assert_array_equal(own.mean_history, built_in.mean_history)
    assert (own.config["repair"], own.config["improve"]) == ("repair", "prune")
    assert "improve" not in built_in.config


def nan_where_the_rule_gives_0(key, swarm, params):
    return jnp.where(swarm.best_bits[None], swarm.positions, jnp.nan)


def late_nan(key, swarm, params):
    return jnp.where(swarm.iteration == 4, jnp.nan, swarm.positions)


def root(positions):
    return jnp.sqrt(positions)


def chances(key, chance, swarm, params):
    return chance


def late_chances(key, chance, swarm, params):
    return jnp.where(swarm.iteration == 4, chance, 0)


def signs(key, instance, bits, params):
    return 2 * bits - 1


def drop_one(key, instance, bits, params):
    return bits.at[-1, bits[-1].argmax()].set(False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"transfer": root}, "transfer root gave NaN"),
        slow({"rule": chances}, "rule chances gave values other than 0 and 1"),
        slow({"improve": drop_one}, "improve drop_one left a row uncovered.*jb.repair"),
        slow({"move": jb.Move(late_nan, columnwise=True)}, "move late_nan gave NaN"),
        slow({"move": nan_where_the_rule_gives_0}, "move nan_where_the_rule_gives_0 gave NaN"),
        slow({"move": late_nan, "transfer": root}, "transfer root gave NaN"),
        slow({"move": late_nan, "transfer": jnp.abs}, "move late_nan gave NaN"),
        slow({"move": late_nan, "transfer": jnp.abs, "rule": late_chances}, "late_nan gave NaN"),
        slow({"move": late_nan, "preset": "hybrid"}, "move late_nan gave NaN"),
        slow({"move": jb.Move(late_nan, columnwise=True), "kernel": "packed"}, "late_nan gave"),
        slow({"move": jb.Move(late_nan, None, True), "kernel": "packed", "rule": "STD"}, "NaN"),
        slow({"prune": signs}, "prune signs gave values other than 0 and 1"),
        slow({"repair": prune, "kernel": "packed"}, "repair prune left a row uncovered"),
    ],
)
def test_an_error_flag_names_its_operator(options, message):
    with pytest.raises(jb.InputError, match=message):
        jb.solve(PROBLEM, runs=4, **SMALL | options)


@pytest.mark.parametrize("transfer", TRANSFERS.values())
def test_a_built_in_transfer_keeps_a_nan_and_makes_none(transfer):
    """A move's NaN is looked for in the chances."""
    positions = jnp.full((1, 64), jnp.nan).at[0, :5].set(jnp.array([-1e18, -1, 0, 1, 1e18]))
    assert np.isnan(jax.jit(transfer)(positions))[0].tolist() == [False] * 5 + [True] * 59


@pytest.mark.slow
def test_an_error_ends_a_run_of_the_pure_layer_with_nan():
    config = jb.configure(move=late_nan, **SMALL)
    state, records = jax.jit(jb.run)(jax.random.key(0), jb.prepare(PROBLEM), config)
    assert np.isnan(state.best_cost)
    assert np.isnan(records.best_cost).tolist() == [False] * 4 + [True] * 3


@pytest.mark.slow
def test_what_is_returned_in_the_padding_is_no_error():
    def per_cost(key, swarm, params):
        return swarm.positions * swarm.instance.costs[None] / swarm.instance.costs[None]

    assert_sound(PROBLEM, jb.solve(PROBLEM, move=per_cost, **SMALL))
