"""Compiling for an H100 that isn't there, and what the programs would launch on it."""

import contextlib
import itertools
import math
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple
from unittest import mock

import jax
import jax.numpy as jnp
from jax.experimental import topologies

import jaxbaoa as jb
from benchmarks import hlo
from jaxbaoa import _jax_internals
from jaxbaoa.covering.backends import BACKENDS
from jaxbaoa.problems.instance import InBatches
from jaxbaoa.runtime import compiler, programs
from jaxbaoa.runtime.jobs import Batches, batches_of
from jaxbaoa.solver.request import Request
from jaxbaoa.solver.search import Search, search_for

H100 = {
    "threads_per_block_limit": 1024,
    "threads_per_warp": 32,
    "threads_per_core_limit": 2048,
    "block_dim_limit_x": 2**31 - 1,
    "block_dim_limit_y": 2**16 - 1,
    "block_dim_limit_z": 2**16 - 1,
    "thread_dim_limit_x": 1024,
    "thread_dim_limit_y": 1024,
    "thread_dim_limit_z": 64,
    "shared_memory_per_block": 48 * 1024,
    "shared_memory_per_block_optin": 227 * 1024,
    "shared_memory_per_core": 228 * 1024,
    "registers_per_core_limit": 2**16,
    "registers_per_block_limit": 2**16,
    "core_count": 132,
    "fpus_per_core": 128,
    "clock_rate_ghz": 1.7,
    "memory_bandwidth": 3350 * 10**9,
    "l2_cache_size": 50 * 2**20,
    "device_memory_size": 80 * 2**30,
    "cuda_compute_capability": "{ major: 9 }",
    "driver_version": '"13.0.0"',
    "runtime_version": '"13.0.0"',
}


def card() -> jax.sharding.Sharding:
    card = " ".join(f"{name}: {value}" for name, value in H100.items())
    target = f'platform_name: "CUDA" gpu_device_info {{ {card} }} device_description_str: "H100"'
    target += " dnn_version_info { major: 9 minor: 12 }"
    try:
        topology = topologies.get_topology_desc(
            platform="cuda", target_config=target, topology="1x1x1"
        )
    except Exception as error:
        sys.exit(f"XLA's GPU compiler is missing ({error}); see --help for what to install")
    return jax.NamedSharding(jax.sharding.Mesh(topology.devices[:1], "x"), jax.P())


class FusedProgram(NamedTuple):
    """The program that `solve` runs on the fused kernel. Its costs lack our own kernels' work."""

    iteration: hlo.Cost
    first: hlo.Cost  # the first population
    bytes: int  # that `solve` sets aside for it
    state_bytes: int


def fused_batches(requests: list[Request]) -> Batches:
    jobs = [Search.without_presolve(request).job() for request in requests]
    (batches,) = batches_of(jobs, BACKENDS["fused"])
    return batches


def binary_iteration(problem: jb.Knapsack | jb.Binary, preset: Any) -> hlo.Cost:
    """One iteration of 31 runs, in the program that `solve` would run on a card."""
    (batches,) = batches_of(
        [search_for(Request(problem, range(31), {"preset": preset})).job()], InBatches()
    )
    text = programs.lower(batches.signature(31), card()).compile().as_text()
    return hlo.cost(text, {}, hlo.parts_of_a_chunk(text, programs.STRIDE)[0])


def fused_program(batches: Batches, drawn: float = 1) -> FusedProgram:
    """`drawn` is the share of its list of columns that an iteration draws."""
    program = programs.lower(batches.signature(len(batches.job_of)), card()).compile()
    text = program.as_text()
    iteration, first = hlo.parts_of_a_chunk(text, programs.STRIDE)
    costs = hlo.cost(text, {}, iteration, drawn), hlo.cost(text, {}, first)
    states = sum(math.prod(x.shape) * x.dtype.itemsize for x in program.args_info[0][0])
    return FusedProgram(*costs, compiler.bytes_of(program), states)


def packed_steps(
    problem: jb.Problem, options: dict[str, Any], batches: list[int], seeds: int = 2
) -> list[hlo.Cost]:
    """The fourth iteration on the packed kernel, for batches of these sizes.

    Its loops' trips are those of `seeds` runs on the CPU. A larger batch needs a few more.
    """
    instance = jb.prepare(problem, kernel="packed")
    sliced, packed = (jb.configure(kernel=kernel, **options) for kernel in ("sliced", "packed"))
    states = _each(jb.init)(jax.vmap(jax.random.key)(jnp.arange(seeds)), instance, sliced)
    step, trips = _each(jb.step), Counter[int]()
    for _ in range(3):
        states, _ = step(states, instance, sliced)
    with _tagged_loops(trips):
        jax.block_until_ready(_each(jb.step)(states, instance, packed))
        jax.effects_barrier()
    return [hlo.cost(_step_as_text(instance, packed, runs), trips) for runs in batches]


def round_as_written(problem: jb.Problem, preset: str) -> hlo.Cost:
    """A round of a preset for CPUs, if each loop made one trip. Its millions can't be counted."""
    text = _step_as_text(jb.prepare(problem), jb.configure(preset), None)
    return hlo.cost(text, Counter(range(10**4)))


def _each(function: Callable[..., Any]) -> Any:
    return jax.jit(jax.vmap(function, (0, None, None)))


def _step_as_text(instance: jb.Instance, config: jb.Config, runs: int | None) -> str:
    """The compiled `step`, for a batch of runs or for one by itself."""
    each, key, there = _each if runs else jax.jit, jax.random.key(0), card()
    states = jax.eval_shape(each(jb.init), jax.random.split(key, runs or ()), instance, config)
    arguments = jax.tree.map(
        lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype, sharding=there), (states, instance, config)
    )
    with _tagged_loops(None):
        return each(jb.step).lower(*arguments).compile().as_text()


@contextlib.contextmanager
def _tagged_loops(trips: Counter[int] | None) -> Iterator[None]:
    """Number the loops in the order that they are traced. With `trips`, also count their trips."""
    numbers = itertools.count()

    def tagged(loop: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            (*head, body, carry), number = arguments, next(numbers)

            def counted(*state: Any) -> Any:
                if trips is not None:
                    jax.debug.callback(lambda: trips.update([number]))
                return body(*state)

            with jax.named_scope(f"{hlo.TAG}{number}"):
                return loop(*head, counted, carry)

        return call

    jax.clear_caches()
    loops = {name: tagged(getattr(jax.lax, name)) for name in ("while_loop", "fori_loop")}
    # Native code can't call back. Only a CPU has any, so its loops are never charged.
    plainly = mock.patch.object(_jax_internals, "as_native_call", lambda results: results)
    with mock.patch.multiple(jax.lax, **loops), plainly:
        yield
