"""Calls BAOA's `propose` on as few cells as possible, and checks what it returns.

Most rules give a 1 only in a few columns, such as those of the best solution. If the move and the
rule treat each column by itself, only those columns are drawn. After any other move, only they
are binarized. The result is the same.
"""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from jaxbaoa.engine.config import Config, Iteration
from jaxbaoa.engine.problem import AbstractProblem, Columns, Draw, Population
from jaxbaoa.operators import rules
from jaxbaoa.operators.error_flags import ErrorFlag, as_bits, split_flags
from jaxbaoa.operators.swarm import Swarm
from jaxbaoa.operators.traits import Move, Steering
from jaxbaoa.xla import loop


class Memory(NamedTuple):
    """What the move and the rule keep between iterations. A memory is None where there is none."""

    move: Any
    rule: Any
    steering: Steering


class Proposal(NamedTuple):
    """What the move, the transfer function and the rule make of some columns."""

    positions: Float[Array, "P n"]
    chance: Float[Array, "P n"]
    bits: Bool[Array, "P n"]
    memory: Memory


class Drawn(NamedTuple):
    """A whole new population, which has not been evaluated yet."""

    bits: Population
    positions: Float[Array, "P n"] | None  # None if feedback is about to overwrite them
    memory: Memory
    errors: Int[Array, ""]


class Drawing(NamedTuple):
    """One iteration's way from the parents to new bits."""

    propose: Callable[[Swarm, Memory, Config, bool], Proposal]
    swarm: Swarm
    parents: Any  # the `BaoaState` that the swarm shows
    problem: AbstractProblem
    config: Config

    def draw(self, iteration: Iteration, first_population: Population | None = None) -> Drawn:
        if first_population is not None:
            given = Drawn(
                first_population, self.parents.positions, self.parents.memory, jnp.int32(0)
            )
            later = iteration._replace(is_first=False)
            return iteration.first_or_later(lambda: given, lambda: self.draw(later))
        if self.config.plan.draws_by_column:
            return self._by_column(iteration)
        if self._binarizes_few_columns():
            return self._by_column_after_the_move(iteration)
        return iteration.first_or_later(lambda: self._at_once(True), lambda: self._at_once(False))

    def _at_once(self, is_first: bool) -> Drawn:
        cells, positions, memory = self._cells(self.swarm if is_first else self._led(), is_first)
        if not is_first and (support := memory.steering.support) is not None:
            cells = jnp.where(support[None], cells, False)
        bits, errors = self.problem.layout.with_flags(cells)
        return Drawn(bits, None if self.config.plan.feedback else positions, memory, errors)

    def _by_column(self, iteration: Iteration) -> Drawn:
        plan, swarm = self.config.plan, self._led()
        has_flags = {"move", "rule"} & set(plan.own_roles)

        def draw_column(is_first: bool, index: Array, holders: Array, in_best: Array) -> Array:
            column = swarm.column(index, holders, in_best)
            cells = self._cells(column, is_first)[0][:, 0]
            return cells.astype(jnp.uint8) if has_flags else cells  # one type in every iteration

        # Since they are mapped over columns, a population stored by columns isn't transposed.
        first, later = (jax.vmap(functools.partial(draw_column, x)) for x in (True, False))
        draw = Draw(first, later, iteration)
        old, columns = self.parents.generation.solutions, self._columns_to_draw(swarm, iteration)
        bits, errors = self.problem.redraw(draw, old, plan.population, swarm.best_bits, columns)
        return Drawn(bits, None, self.parents.memory, errors)

    def _binarizes_few_columns(self) -> bool:
        plan, support = self.config.plan, self.parents.memory.steering.support
        is_sparse = support is not None or plan.rule.function in (rules.ELIT, rules.ELITR)
        # A user's rule is tried out as columnwise only together with a columnwise move.
        by_column = plan.binarizes_by_column and "rule" not in plan.own_roles
        return is_sparse and by_column and self.problem.skips_columns

    def _by_column_after_the_move(self, iteration: Iteration) -> Drawn:
        """Move the whole swarm. Then draw by column, with a move that looks its positions up."""
        (plan, params), memory = self.config, self.parents.memory

        def move() -> tuple[Array, Any]:
            proposal = self.propose(self._led(), memory, self.config, False)
            return proposal.positions, proposal.memory.move  # XLA drops the rest

        x, moved = iteration.first_or_later(
            lambda: (jnp.zeros_like(self.swarm.positions), memory.move), move
        )
        look_up = Move(lambda key, swarm, params: x[:, swarm.columns], columnwise=True)
        others = tuple(role for role in plan.own_roles if role != "move")
        config = Config(replace(plan, own_roles=others), params)._with_static(move=look_up)
        bits, _, _, errors = self._replace(config=config)._by_column(iteration)
        if "move" in plan.own_roles:
            is_nan = jnp.isnan(x) & self.problem.real_columns[None]
            errors |= split_flags(ErrorFlag.MOVE_NAN.where(is_nan))[1]
        return Drawn(bits, None, memory._replace(move=moved), errors)

    def _columns_to_draw(self, swarm: Swarm, iteration: Iteration) -> Columns:
        """Return the columns in which the rule can give a 1. In iteration 0 those are all."""
        rule, real = self.config.plan.rule.function, self.problem.real_columns
        if iteration.is_first is True:
            return Columns(real)
        support = self.parents.memory.steering.support
        if support is None and rule is rules.ELIT:
            wanted = swarm.best_bits | (iteration.is_first & real)
            return Columns(real, wanted, self.parents.most_ones)
        if support is None and rule is rules.ELITR and not self.problem.stays_on_device:
            support = self._held_by_elites(swarm)
        if support is None:
            return Columns(real)
        return Columns(real, (support | iteration.is_first) & real)

    def _held_by_elites(self, swarm: Swarm) -> Bool[Array, " n"]:
        solutions = self.parents.generation.solutions
        return loop(
            0,
            jnp.minimum(self.config.params.elites, len(swarm.costs)),
            lambda k, union: union | solutions.individual(swarm.ranking[k]),
            jnp.zeros_like(swarm.best_bits),
        )

    def _led(self) -> Swarm:
        """Return the swarm with the rule's leader, if it has one, in place of the best solution."""
        if (leader := self.parents.memory.steering.leader) is None:
            return self.swarm
        return self.swarm._replace(best_bits=leader, best_position=leader.astype(jnp.float32))

    def _cells(self, swarm: Swarm, is_first: bool) -> tuple[Array, Array, Memory]:
        """Propose, and return the bits with any error flags, the positions and the next memory."""
        plan, old = self.config.plan, self.parents.memory
        memory = Memory(None, None, Steering()) if is_first else old
        x, chance, bits, memory = self.propose(swarm, memory, self.config, is_first)
        cells = as_bits(bits, ErrorFlag.RULE_NOT_BITS)
        own_transfer = plan.transfer is not None and memory.steering.transfer is None
        if "move" in plan.own_roles and not is_first:
            # Built-in transfers keep a NaN. Reading x here would make XLA compute the move twice.
            cells |= ErrorFlag.MOVE_NAN.where(jnp.isnan(x if own_transfer else chance))
        if own_transfer:
            cells |= ErrorFlag.TRANSFER_NAN.where(jnp.isnan(chance))
        real = (swarm.columns < self.problem.real_size)[None]
        return jnp.where(real, cells, False), jnp.where(real, x, 0), old if is_first else memory
