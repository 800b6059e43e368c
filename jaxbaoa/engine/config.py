"""Options split into what shapes a compiled program and what only flows through it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxbaoa.engine.options import Options, warn_if_frozen
from jaxbaoa.ops.moves import MOVES
from jaxbaoa.ops.rules import RULES
from jaxbaoa.ops.swarm import Move, Params, Rule, Transfer
from jaxbaoa.ops.transfers import TRANSFERS


@jax.tree_util.register_static
@dataclass(frozen=True)
class Plan:
    """The static part. Equal plans share their programs."""

    move: Move
    transfer: Transfer | None  # None: the built-in one that `Params.transfer` names
    rule: Rule
    repair: str
    prune: str
    feedback: bool
    population: int
    kernel: str
    hybrid: bool
    core: bool
    lanes: int
    length: int  # of the records that `run` returns


class Config(NamedTuple):
    """The last argument of `init`, `step` and `run`: a pytree that `jit` and `vmap` accept."""

    plan: Plan
    params: Params

    def replace(self, **params: Any) -> "Config":
        """Replace numeric parameters. The values may be traced, and are not checked."""
        return self._replace(params=self.params._replace(**params))


def configure(preset: str = "paper", **options: Any) -> Config:
    """A `Config` from a preset and the options that `solve` takes."""
    chosen = Options.of(preset, **options)
    warn_if_frozen(chosen, chosen.lower, chosen.upper)
    return config_of(chosen)


def config_of(options: Options) -> Config:
    move, transfer, rule = options.move, options.transfer, options.rule
    move = MOVES[move] if isinstance(move, str) else move
    plan = Plan(
        move=move if isinstance(move, Move) else Move(move),
        transfer=None if isinstance(transfer, str) else transfer,
        rule=RULES[rule] if isinstance(rule, str) else rule,
        repair=options.repair,
        prune=options.prune,
        feedback=options.feedback,
        population=options.population,
        kernel=options.kernel,
        hybrid=options.preset == "hybrid",
        core=options.core > 0,
        lanes=min(options.lanes, options.population),
        length=options.iterations,
    )
    values = vars(options) | {
        "mu": -1.0 if options.mu is None else options.mu,
        "transfer": list(TRANSFERS).index(transfer) if isinstance(transfer, str) else 0,
    }
    numbers = (values[name] for name in Params._fields)
    return Config(
        plan, Params._make(np.int32(x) if isinstance(x, int) else np.float32(x) for x in numbers)
    )
