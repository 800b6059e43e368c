"""Code such as a researcher writes, for the benchmarks to time and to count."""

import statistics
import time
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

import jaxbaoa as jb


def own_move(key: Any, swarm: jb.Swarm, params: jb.Params) -> Any:
    """The paper's move, of which the engine knows nothing."""
    return jb.moves.aoa(key, swarm, params)


def generation(key: Any, covers: Any, t: Any, instance: Any, params: jb.Params) -> Any:
    """The loop of public operators in docs/operators.md."""
    costs = jb.cost(instance, covers)
    swarm = jb.Swarm.of(covers, costs, covers[costs.argmin()], t, params.iterations)
    moving, ruling = jax.random.split(key)
    positions = jb.moves.aoa(moving, swarm, params).clip(params.lower, params.upper)
    bits = jb.rules.ELIT(ruling, jb.transfers.V3(positions), swarm, params)
    return jb.prune(instance, jb.repair(instance, bits, "greedy"), "index")


def init(key: Any, instance: jb.Instance, params: jb.Params) -> Any:
    return jnp.full(instance.shape[1], 0.5)


def ask(key: Any, chances: Any, instance: jb.Instance, params: jb.Params) -> Any:
    return jb.uniform(key, (params.population, len(chances))) < chances[None], chances


def tell(
    key: Any, chances: Any, covers: Any, costs: Any, instance: jb.Instance, params: jb.Params
) -> Any:
    elite = covers[jnp.argsort(costs)[: params.population // 8]].mean(axis=0)
    return chances + params.rate * (elite - chances)


# A user's whole method: population-based incremental learning.
PBIL = jb.Method("pbil", init, ask, tell, lambda p: {"columns": p.sum()}, {"rate": 0.1})


def compare(problem: jb.Problem, iterations: int, turns: int = 7) -> list[float]:
    """Milliseconds an iteration: `paper`, `own_move` as columnwise and plain, and `generation`."""
    instance, params = jb.prepare(problem), jb.configure(iterations=iterations).params

    @jax.jit
    def loop(key: Any, instance: Any, params: jb.Params) -> Any:
        def body(t: Any, covers: Any) -> Any:
            return generation(jax.random.fold_in(key, t), covers, t, instance, params)

        first = jax.random.bernoulli(key, 0.5, (200, problem.shape[1]))
        return jax.lax.fori_loop(0, iterations + 1, body, first)

    def by_loop() -> float:
        began = time.perf_counter()
        loop(jax.random.key(0), instance, params).block_until_ready()
        return time.perf_counter() - began

    def by_solve(move: Any) -> Callable[[], float]:
        return lambda: jb.solve(problem, move=move, iterations=iterations).seconds["solve"]

    ways = [*map(by_solve, ("aoa", jb.Move(own_move, columnwise=True), own_move)), by_loop]
    seconds = [[way() for way in ways] for _ in range(1 + turns)][1:]  # the first turn compiles
    return [1e3 * statistics.median(own) / (iterations + 1) for own in zip(*seconds, strict=True)]
