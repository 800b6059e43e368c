"""The first half of BAOA's iteration: move → clip → transfer → rule."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxbaoa import draws
from jaxbaoa.covering.backends.base import Columns
from jaxbaoa.covering.backends.population import Population
from jaxbaoa.engine.config import Config, Iteration
from jaxbaoa.operators import moves, rules, transfers
from jaxbaoa.operators.error_flags import Slip, as_bits, checked
from jaxbaoa.operators.swarm import Swarm
from jaxbaoa.operators.traits import Rule, Steering, chances


class Memory(NamedTuple):
    """What the move and the rule keep between iterations. A memory is None where there is none."""

    move: Any
    rule: Any
    steering: Steering


class Drawn(NamedTuple):
    bits: Population
    positions: Float[Array, "P n"] | None  # None if feedback is about to overwrite them
    memory: Memory
    slips: Int[Array, ""]


class Binarization(NamedTuple):
    """One iteration's way from the parents to new bits.

    The first population comes from uniform positions, the chosen transfer function and rule STD.
    """

    key: PRNGKeyArray
    swarm: Swarm
    parents: Population  # the swarm's bits
    memory: Memory
    config: Config
    most_in_best: int | None  # a number that the best cover's columns never exceed, if one is known

    def draw(self, iteration: Iteration) -> Drawn:
        if self.config.plan.draws_by_column:
            return self._by_column(iteration)
        return iteration.first_or_later(lambda: self._at_once(True), lambda: self._at_once(False))

    def draw_later(self) -> Drawn:
        """As `draw`, in an iteration that is not the first."""
        return self.draw(Iteration(self.swarm.iteration, False))

    def _at_once(self, is_first: bool) -> Drawn:
        cells, positions, memory = self._cells(self._steered(is_first), is_first)
        if not is_first and (support := self.memory.steering.support) is not None:
            cells = jnp.where(support[None], cells, False)
        bits, slips = self.config.plan.backend.layout.with_flags(cells)
        return Drawn(bits, None if self.config.plan.feedback else positions, memory, slips)

    def _by_column(self, iteration: Iteration) -> Drawn:
        """Draw only the columns in which the rule can give a 1."""
        plan, swarm = self.config.plan, self._steered(False)
        may_slip = {"move", "rule"} & set(plan.own_roles)

        def draw_column(is_first: bool, index: Array, holders: Array, in_best: Array) -> Array:
            column = swarm.column(index, holders[: plan.population], in_best)
            cells = self._cells(column, is_first)[0][:, 0]
            return cells.astype(jnp.uint8) if may_slip else cells  # one type in every iteration

        def draw(*some: Array) -> Array:
            """Mapped over columns, it works in the slices' own layout: nothing is transposed."""
            first, later = (jax.vmap(functools.partial(draw_column, x)) for x in (True, False))
            return iteration.first_or_later(lambda: first(*some), lambda: later(*some))

        columns = self._columns_to_draw(swarm, iteration)
        bits, slips = plan.backend.redraw(
            draw, self.parents, plan.population, swarm.best_bits, columns
        )
        return Drawn(bits, None, self.memory, slips)

    def _columns_to_draw(self, swarm: Swarm, iteration: Iteration) -> Columns:
        (plan, params), real = self.config, self._real(swarm)
        if iteration.is_first is True:
            return Columns(real)
        support = self.memory.steering.support
        may_loop = not plan.backend.stays_on_device
        if support is None and plan.rule.function is rules.ELIT:
            return Columns(real, swarm.best_bits | (iteration.is_first & real), self.most_in_best)
        if support is None and plan.rule.function is rules.ELITR and may_loop:
            support = rules.held_by_elites(self.parents, swarm, params)
        if support is None:
            return Columns(real)
        return Columns(real, (support | iteration.is_first) & real)

    def _steered(self, is_first: bool) -> Swarm:
        """The swarm, with the rule's leader in place of the best cover."""
        if is_first or (leader := self.memory.steering.leader) is None:
            return self.swarm
        return self.swarm._replace(best_bits=leader, best_position=leader.astype(jnp.float32))

    def _cells(self, swarm: Swarm, is_first: bool) -> tuple[Array, Array, Memory]:
        """The bits of the swarm's columns with the flags of any slips, positions and memory."""
        (plan, params), old, shape = self.config, self.memory, swarm.positions.shape
        move, rule = (moves.random, Rule(rules.STD)) if is_first else (plan.move, plan.rule)
        x, move_memory = move.step(draws.derive(self.key, 0), swarm, params, old.move)
        x = checked("move", move, x, shape).astype(jnp.float32).clip(params.lower, params.upper)
        steered = None if is_first else old.steering.transfer
        if is_own := plan.transfer and steered is None:
            chance = chances(plan.transfer, x, swarm, params)
            chance = checked("transfer", plan.transfer, chance, shape)
        else:
            index = params.transfer if steered is None else steered
            chance = transfers.by_index(index, x, swarm.progress, not plan.backend.stays_on_device)
        cells, rule_memory = rule.step(draws.derive(self.key, 1), chance, swarm, params, old.rule)
        cells = as_bits(checked("rule", rule, cells, shape), Slip.RULE_NOT_BITS)
        if "move" in plan.own_roles and not is_first:
            # Built-in transfers keep a NaN. Reading x here would make XLA compute the move twice.
            cells |= Slip.MOVE_NAN.where(jnp.isnan(x if is_own else chance))
        if is_own:
            cells |= Slip.TRANSFER_NAN.where(jnp.isnan(chance))
        memory = old._replace(
            move=move_memory if move.init else old.move, rule=rule_memory if rule.init else old.rule
        )
        real = self._real(swarm)[None]
        return jnp.where(real, cells, False), jnp.where(real, x, 0), memory

    @staticmethod
    def _real(swarm: Swarm) -> Bool[Array, " n"]:
        """Which of the swarm's columns are not padding."""
        assert swarm.instance is not None
        return swarm.columns < swarm.instance.column_count
