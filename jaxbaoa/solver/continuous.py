"""`minimize`: a function of real numbers as a problem for the engine, and the call that runs it."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, PRNGKeyArray
from numpy.typing import ArrayLike, NDArray

from jaxbaoa import _fork
from jaxbaoa._errors import InputError, whole
from jaxbaoa._signatures import options_of
from jaxbaoa.algorithms.aoa import AOA
from jaxbaoa.engine import loop
from jaxbaoa.engine.config import Config, Plan
from jaxbaoa.engine.problem import AbstractProblem, Dense, Evaluated, Initial
from jaxbaoa.introspection import texts
from jaxbaoa.operators.params import Params, with_options
from jaxbaoa.operators.swarm import Swarm
from jaxbaoa.runtime.audit import traces
from jaxbaoa.solver.request import seed_range
from jaxbaoa.solver.settings import Settings, operator_of
from jaxbaoa.xla import with_standard_promotion

Objective = Callable[[Float[Array, " d"]], Float[Array, ""]]

_OPTIONS = ("move", "population", "iterations", "moa_min", "moa_max", "alpha", "epsilon", "mu")
_CELLS = 2**24  # the most coordinates that the populations of one batch may have together
_WORST = float(np.finfo(np.float32).max)


@dataclass(frozen=True, eq=False)
class Minimum:
    """What `minimize` returns. Run i has seed `seed + i`.

    Attributes:
        positions: Each run's best position, (runs, d).
        values: The function's values there, (runs,).
        history: The least value so far, (runs, iterations + 1).
    """

    positions: NDArray[np.float32]
    values: NDArray[np.float32]
    history: NDArray[np.float32]

    @property
    def best_position(self) -> NDArray[np.float32]:
        return self.positions[self.values.argmin()]

    @property
    def best_value(self) -> float:
        return float(self.values.min())


@jax.tree_util.register_static
@dataclass(frozen=True, eq=False)
class _Function(AbstractProblem):
    """Every position is feasible, and its fitness is the function's value there."""

    f: Objective
    dimensions: int

    @property
    def size(self) -> int:
        return self.dimensions

    def evaluate(self, key: PRNGKeyArray, bits: Dense, config: Config) -> Evaluated:
        values = jax.vmap(self.f)(bits.cells)
        if jnp.shape(values) != (len(bits.cells),):
            raise InputError(f"f must return one number, not shape {jnp.shape(values)[1:]}")
        return Evaluated(bits, jnp.nan_to_num(values.astype(jnp.float32), nan=_WORST))

    def start(self) -> Initial:
        return super().start()._replace(solution=jnp.zeros(self.size, jnp.float32))


@with_standard_promotion
def minimize(
    f: Objective,
    lower: ArrayLike,
    upper: ArrayLike,
    *,
    dimensions: int | None = None,
    runs: int = 1,
    seed: int = 0,
    **options: Any,
) -> Minimum:
    """Minimize a function within a box.

    Args:
        f: A JAX function from one float32 vector to a number. NaN counts as worst.
        lower: The least value of each coordinate, or one number for all.
        upper: The largest value of each coordinate, or one number for all.
        dimensions: The number of coordinates, if both bounds are numbers.
        runs: The number of independent runs.
        seed: The seed of the first run. Run i has `seed + i`.
        options: `move`, `population`, `iterations` and the move's own options, as for `solve`.
    """
    known = dict.fromkeys([*_OPTIONS, *options_of(operator_of("move", options.get("move")))])
    for name in options:
        if name not in known:
            raise InputError(f"unknown option {name!r}; choose from {', '.join(known)}")
    if _fork.broke_jax:
        raise InputError(_fork.ADVICE)
    low, high = _box(lower, upper, dimensions)
    settings = Settings.of("paper", options | {"feedback": False}).audited([(64, len(low))])
    settings.warn_if_frozen(low, high)
    plan, params = settings.config(length=settings.values["iterations"])
    params = params._replace(lower=jnp.asarray(low[None]), upper=jnp.asarray(high[None]))
    seeds = np.array(seed_range(seed, runs), np.uint32)
    program = _program(f, replace(plan, algorithm=AOA), _digest(f, plan, params))
    positions, history = jax.device_get(program(seeds, params))
    if (history[:, -1] >= _WORST).any():
        raise InputError("f was NaN or infinite at every point of a run; check f and the bounds")
    history = np.where(history >= _WORST, np.inf, history)
    return Minimum(positions, history[:, -1], history)


def _box(
    lower: ArrayLike, upper: ArrayLike, dimensions: int | None
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Check the bounds, and return them as two vectors of one length."""
    shape = () if dimensions is None else (whole("dimensions", dimensions, 1),)
    try:
        bounds = np.asarray(lower, np.float32), np.asarray(upper, np.float32)
        low, high, _ = np.broadcast_arrays(*bounds, np.empty(shape))
    except (TypeError, ValueError, OverflowError):
        raise InputError("lower and upper must be numbers, or vectors of one length") from None
    if low.ndim != 1 or not low.size:
        raise InputError("give lower and upper as vectors, or give dimensions")
    is_wrong = ~(np.isfinite(high - low) & (low <= high))
    if is_wrong.any():
        k = int(is_wrong.argmax())
        raise InputError(
            f"dimension {k} has the bounds {low[k]} and {high[k]}; they must be finite and in order"
        )
    return low, high


def _digest(f: Objective, plan: Plan, params: Params) -> str:
    """Hash what `f` and the move compute now, which a global that they read may change."""

    def use(key: Array, params: Params) -> Any:
        swarm, move = Swarm.blank(plan.population, params.lower.shape[1]), plan.move
        return (
            jax.vmap(f)(swarm.positions),
            move.step(key, swarm, params, traces.opaque(move.settled_start(key, swarm, params))),
            move.accept and with_options(move.accept, params)(key, swarm, swarm.bits[:, 0]),
        )

    traced = jax.make_jaxpr(use)(jax.random.key(0), params)
    return texts.sha(texts.written_out(traced))


@functools.lru_cache(maxsize=16)
def _program(f: Objective, plan: Plan, digest: str) -> Any:
    """Put `_runs` under `jit`. Another `digest` makes another program."""
    return jax.jit(functools.partial(_runs, f, plan))


def _runs(f: Objective, plan: Plan, seeds: Array, params: Params) -> tuple[Array, Array]:
    """Return each seed's best position, and its least value after each iteration."""
    problem = _Function(f, params.lower.shape[1])

    def run(seed: Array) -> tuple[Array, Array]:
        key = jax.random.key(seed, impl="threefry2x32")
        end, history = loop.run(key, problem, Config(plan, params))
        return end.algorithm_state.best_solution, history.best_cost

    batch = max(_CELLS // (plan.population * problem.size), 1)
    return lax.map(run, seeds, batch_size=min(batch, len(seeds)))
