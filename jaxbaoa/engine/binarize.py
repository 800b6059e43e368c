"""The first half of an iteration: move, clip, transfer and rule."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from jaxbaoa._errors import InputError
from jaxbaoa.engine.config import Config, Plan
from jaxbaoa.ops import draws, rules, transfers
from jaxbaoa.ops.instance import Instance
from jaxbaoa.ops.native import by_kernel, indices, pinned
from jaxbaoa.ops.population import BLOCK, Population
from jaxbaoa.ops.swarm import Move, Params, Rule, Swarm

_ACCELERATOR_BLOCK = 128  # columns; most covers fit one block


def scatter(key: PRNGKeyArray, swarm: Swarm, params: Params) -> Float[Array, "P n"]:
    """Uniform positions: the move that makes the first population."""
    return params.lower + (params.upper - params.lower) * swarm.uniform(key)


def binarize(
    key: PRNGKeyArray,
    swarm: Swarm,
    covers: Population,
    operators: tuple[Move, Rule],
    instance: Instance,
    config: Config,
) -> tuple[Population, Float[Array, "P n"] | None]:
    """New bits, and the new positions unless feedback is about to overwrite them."""
    (move, rule), (plan, params) = operators, config
    move_key, rule_key = draws.derive(key, 0), draws.derive(key, 1)

    def draw(swarm: Swarm) -> tuple[Array, Array]:
        real = (swarm.columns < instance.column_count)[None]
        x = checked("move", move.propose(move_key, swarm, params), swarm).astype(jnp.float32)
        x = jnp.clip(x, params.lower, params.upper)
        chance = plan.transfer(x) if plan.transfer else transfers.built_in(params.transfer, x)
        bits = rule(rule_key, checked("transfer", chance, swarm), swarm, params)
        return checked("rule", bits, swarm).astype(bool) & real, jnp.where(real, x, 0)

    def draw_one(column: Array, holders: Array, in_best: Array) -> Array:
        bits, best = holders[: plan.population, None] != 0, in_best[None]
        one = swarm._replace(
            positions=bits.astype(jnp.float32),
            bits=bits,
            best_position=best.astype(jnp.float32),
            best_bits=best,
            columns=column[None],
        )
        return draw(one)[0][:, 0].astype(jnp.uint8)

    def draw_some(columns: Array) -> Array:
        # Mapped over columns, the operators work in the slices' own layout: nothing is transposed.
        given = pinned((covers.slices[columns], swarm.best_bits[columns]))
        return pinned(jax.vmap(draw_one)(columns, *given))

    if not plan.feedback:
        bits, positions = draw(swarm)
        return Population.of(bits), positions
    if not in_blocks(plan, move, rule):
        return Population.of(draw(swarm)[0]), None
    support = rules.support(rule, covers, swarm, params)

    def on_cpu() -> Population:
        wanted = instance.real_columns if support is None else support
        return _draw_blocks(draw_some, wanted, covers, BLOCK, "sliced")

    def elsewhere() -> Population:
        if support is None:
            return Population.of(draw(swarm)[0])
        return _draw_blocks(draw_some, support, covers, _ACCELERATOR_BLOCK, "packed")

    return by_kernel(plan.kernel, on_cpu, elsewhere), None


def in_blocks(plan: Plan, move: Move, rule: Rule) -> bool:
    """Whether columns are known to be independent, so that they can be drawn a few at a time."""
    built_in = plan.transfer is None and rule in rules.RULES.values()
    return plan.feedback and move.columnwise and built_in


def checked(what: str, cells: Array, swarm: Swarm) -> Array:
    """An operator's result, if it has one value for each cell."""
    if getattr(cells, "shape", None) != swarm.positions.shape:
        raise InputError(
            f"the {what} must return an array of shape {swarm.positions.shape}, "
            f"not {getattr(cells, 'shape', type(cells).__name__)}"
        )
    return cells


def _draw_blocks(
    draw: Callable[[Array], Array],
    wanted: Bool[Array, " n"],
    like: Population,
    block: int,
    kernel: str,
) -> Population:
    """Draw the wanted columns and zero the rest. However many there are, none is left out."""
    columns, count = indices(wanted, kernel)

    def fill(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        done, result = carry
        some = lax.dynamic_slice_in_dim(columns, done, block)
        drawn = draw(some)
        return done + block, result.at[some, : drawn.shape[1]].set(drawn, mode="drop")

    start = (jnp.int32(0), jnp.zeros_like(like.slices))
    return Population(lax.while_loop(lambda carry: carry[0] < count, fill, start)[1], wanted)
