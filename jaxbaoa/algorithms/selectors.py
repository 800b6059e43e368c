"""Selectors, which learn in the course of a run which transfer function and rule to use.

They follow Crawford et al. (2021, doi:10.3390/math9161839). An *action* is one pair of transfer
function and rule, for the whole population and one iteration. Action a is transfer function a // 5
with rule a % 5, so the first 40 are the paper's pairs. Its *reward* is 1 if the best cost fell, and
−1 if not. The *state* is 0 while the diversity is at least half of its largest so far, and else 1.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

import jaxbaoa as jb

RULES = jb.rules.STD, jb.rules.COM, jb.rules.PS, jb.rules.ELIT, jb.rules.ELITR
RATE, DISCOUNT = 0.1, 0.4


class QTable(NamedTuple):
    """What a selector has learned, for each state and action."""

    values: Float[Array, "2 A"]  # Q, or for the bandit the number of improvements
    tries: Int[Array, "2 A"]

    @classmethod
    def blank(cls, actions: int) -> "QTable":
        return cls(jnp.zeros((2, actions), jnp.float32), jnp.zeros((2, actions), jnp.int32))


class Outcome(NamedTuple):
    """What came of one action."""

    state: Int[Array, ""]
    action: Int[Array, ""]
    reward: Float[Array, ""]
    next_state: Int[Array, ""]


# A learner takes the table, the last outcome, and a uniform draw for each action and one more.
# It returns the next table and the next action.
Draws = Float[Array, " A+1"]
Learner = Callable[[QTable, Outcome, Draws], tuple[QTable, Int[Array, ""]]]


def q_learning(table: QTable, last: Outcome, r: Draws) -> tuple[QTable, Int[Array, ""]]:
    """Learn from the best value of the next state."""
    table = _toward(table, last, table.values[last.next_state].max())
    return table, among_best_quarter(table.values[last.next_state], r)


def sarsa(table: QTable, last: Outcome, r: Draws) -> tuple[QTable, Int[Array, ""]]:
    """Learn from the value of the action that is taken next."""
    action = among_best_quarter(table.values[last.next_state], r)
    return _toward(table, last, table.values[last.next_state, action]), action


def bandit(table: QTable, last: Outcome, r: Draws) -> tuple[QTable, Int[Array, ""]]:
    """Apply UCB1 (Auer et al. 2002), which ignores the state. It first tries every action once."""
    cell = last.state, last.action
    table = QTable(table.values.at[cell].add(last.reward > 0), table.tries.at[cell].add(1))
    wins, tries = table.values.sum(axis=0), table.tries.sum(axis=0)
    bounds = wins / tries + jnp.sqrt(2 * jnp.log(tries.sum()) / tries)
    return table, _best_first(jnp.where(tries > 0, bounds, jnp.inf), r)[0]


def at_random(table: QTable, last: Outcome, r: Draws) -> tuple[QTable, Int[Array, ""]]:
    """Choose at random. This is the control, which learns nothing."""
    return table, _below(len(r) - 1, r[-1])


def among_best_quarter(values: Float[Array, " A"], r: Draws) -> Int[Array, ""]:
    """Return a random one of the quarter of the actions that have the highest values."""
    return _best_first(values, r)[_below(max(len(values) // 4, 1), r[-1])]


def _toward(table: QTable, last: Outcome, future: Float[Array, ""]) -> QTable:
    cell = last.state, last.action
    error = last.reward + DISCOUNT * future - table.values[cell]
    return QTable(table.values.at[cell].add(RATE * error), table.tries.at[cell].add(1))


def _best_first(values: Float[Array, " A"], r: Draws) -> Int[Array, " A"]:
    """Return the actions in order of falling value. Their draws break ties."""
    return jnp.lexsort((r[:-1], -values)).astype(jnp.int32)


def _below(count: int, r: Float[Array, ""]) -> Int[Array, ""]:
    return (r * count).astype(jnp.int32)


class Memory(NamedTuple):
    table: QTable
    state: Int[Array, ""]
    action: Int[Array, ""]  # the last that was chosen
    best: Bool[Array, " n"]  # it changes just when the best cost falls
    peak: Float[Array, ""]  # the largest diversity so far


def init(actions: int, key: PRNGKeyArray, swarm: jb.Swarm, params: jb.Params) -> Memory:
    """The first population was made by the preset's transfer function and rule STD."""
    action, zero = jnp.int32(params.transfer) * len(RULES), jnp.int32(0)
    return Memory(QTable.blank(actions), zero, action, swarm.best_bits, jnp.float32(0))


def steer(
    learn: Learner, key: PRNGKeyArray, swarm: jb.Swarm, params: jb.Params, old: Memory
) -> tuple[jb.Steering, Memory]:
    diversity = jnp.asarray(swarm.diversity)
    peak = jnp.maximum(old.peak, diversity)
    state = (diversity < peak / 2).astype(jnp.int32)
    reward = jnp.where((swarm.best_bits != old.best).any(), jnp.float32(1), -1)
    last = Outcome(old.state, old.action, reward, state)
    r = jb.uniform(key, old.table.values.shape[1] + 1)
    # The first population was not the selector's choice, so there is nothing to learn from it.
    table, action = lax.cond(swarm.iteration > 0, learn, at_random, old.table, last, r)
    transfer, rule = jnp.divmod(action, len(RULES))
    steering = jb.Steering(
        transfer=transfer,
        support=swarm.best_bits | (rule != RULES.index(jb.rules.ELIT)),
        metrics={"transfer": old.action // len(RULES), "rule": old.action % len(RULES)},
    )
    return steering, Memory(table, state, action, swarm.best_bits, peak)


def chosen_rule(
    key: PRNGKeyArray,
    chance: Float[Array, "P n"],
    swarm: jb.Swarm,
    params: jb.Params,
    memory: Memory,
) -> Bool[Array, "P n"]:
    rules = [functools.partial(rule, key, chance, swarm, params) for rule in RULES]
    return lax.switch(memory.action % len(RULES), rules)


def selector(learn: Learner, actions: int) -> jb.Rule:
    start, choose = functools.partial(init, actions), functools.partial(steer, learn)
    return jb.Rule(chosen_rule, start, choose, columnwise=True)


_LEARNERS = q_learning, sarsa, bandit, at_random
Q, SARSA, BANDIT, RANDOM = (selector(learn, 40) for learn in _LEARNERS)
Q80, SARSA80, BANDIT80, RANDOM80 = (selector(learn, 80) for learn in _LEARNERS)
