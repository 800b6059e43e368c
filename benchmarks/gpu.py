"""An iteration of 31 seeds on a GPU: measured if there is one, and else compiled and modelled.

    python -m benchmarks.gpu [INSTANCE ...] [--preset NAME] [--rule NAME]
    python -m benchmarks.gpu --check

With no GPU it needs XLA's compiler for one, which runs without a driver:

    pip install jax-cuda13-plugin==V jax-cuda13-pjrt==V nvidia-cuda-nvcc    # V: jaxlib's version

`--check` compiles every preset and a user's method, and fails if one passes its budget of launches
or host syncs.
"""

import argparse
import contextlib
import itertools
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any
from unittest import mock

import jax
import jax.numpy as jnp
from jax.experimental import topologies

import jaxbaoa as jb
from benchmarks import hlo, own, speed
from benchmarks.harness import describe_machine, isolated, table
from jaxbaoa.presets import PRESETS, preset_of
from jaxbaoa.runtime import compiler, programs
from jaxbaoa.runtime.batches import Batches
from jaxbaoa.solver.request import Request
from jaxbaoa.solver.search import Search

SEEDS = 31
INSTANCES = ("scp41", "scpa1", "scpd1", "scpnrg1", "scpnrh1", "rail507")
# Launches and syncs of one iteration on `demo`. A method that is not listed gets the first.
BUDGETS = {"paper": (200, 25), "printed": (500, 40), "ga": (250, 25), "relinking": (400, 30)}
BUDGETS["adaptive"] = 300, 35
BUDGETS[own.PBIL.name] = 300, 35  # its early covers are dense, and so take more trips to prune
# For the presets that stay on the CPU, since a GPU would launch each of their tiny steps.
WRITTEN = (15_000, 2000)
_A100 = {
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
    "shared_memory_per_block_optin": 163 * 1024,
    "shared_memory_per_core": 164 * 1024,
    "registers_per_core_limit": 2**16,
    "registers_per_block_limit": 2**16,
    "core_count": 108,
    "fpus_per_core": 64,
    "clock_rate_ghz": 1.41,
    "memory_bandwidth": 2039 * 10**9,
    "l2_cache_size": 40 * 2**20,
    "device_memory_size": 80 * 2**30,
    "cuda_compute_capability": "{ major: 8 }",
    "driver_version": '"13.0.0"',
    "runtime_version": '"13.0.0"',
}


def on_absent_card() -> jax.sharding.Sharding:
    card = " ".join(f"{name}: {value}" for name, value in _A100.items())
    target = f'platform_name: "CUDA" gpu_device_info {{ {card} }} device_description_str: "A100"'
    target += " dnn_version_info { major: 9 minor: 12 }"
    try:
        topology = topologies.get_topology_desc(
            platform="cuda", target_config=target, topology="1x1x1"
        )
    except Exception as error:
        sys.exit(f"XLA's GPU compiler is missing ({error}); see --help for what to install")
    return jax.NamedSharding(jax.sharding.Mesh(topology.devices[:1], "x"), jax.P())


@contextlib.contextmanager
def tagged_loops(trips: Counter[int] | None) -> Iterator[None]:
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
    with mock.patch.multiple(jax.lax, **loops):
        yield


def compiled_step(problem: jb.Problem, options: dict[str, Any], seeds: int) -> tuple[hlo.Cost, int]:
    """The fourth iteration's cost and XLA's bytes. Trips are those of `seeds` runs on the CPU."""
    instance = jb.prepare(problem)
    sliced, packed = (jb.configure(kernel=kernel, **options) for kernel in ("sliced", "packed"))

    def each(function: Callable[..., Any]) -> Any:
        return jax.jit(jax.vmap(function, (0, None, None)))

    states = each(jb.init)(jax.vmap(jax.random.key)(jnp.arange(seeds)), instance, sliced)
    step, trips, card = each(jb.step), Counter[int](), on_absent_card()
    for _ in range(3):
        states, _ = step(states, instance, sliced)
    with tagged_loops(trips):
        jax.block_until_ready(each(jb.step)(states, instance, packed))
        jax.effects_barrier()
    full = jax.eval_shape(lambda: jax.tree.map(lambda x: x[jnp.zeros(SEEDS, int)], states))
    arguments = jax.tree.map(
        lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype, sharding=card), (full, instance, packed)
    )
    with tagged_loops(None):
        program = each(jb.step).lower(*arguments).compile()
    memory = program.memory_analysis()
    held = memory.argument_size_in_bytes + memory.temp_size_in_bytes + memory.output_size_in_bytes
    return hlo.cost(program.as_text(), trips), held


def planned_bytes(problem: jb.Problem, options: dict[str, Any]) -> int:
    """What `solve` would set aside on that card. Its program also makes the first population."""
    job = Search.without_presolve(Request(problem, range(SEEDS), options)).job()
    signature = Batches([job], "packed").signature(SEEDS)
    return compiler.bytes_of(programs.lower(signature, on_absent_card()).compile())


def measured(name: str, options: dict[str, Any], on_gpu: bool = False) -> float:
    """Milliseconds for an iteration of all seeds, from the rate that `benchmarks.speed` measures.

    One CPU core takes the seeds in turn.
    """
    options = options | {"iterations": speed.ITERATIONS}
    if on_gpu:
        rate, _ = speed.product(name, options)
    else:
        (rate, _), _ = isolated(_on_cpu, name, options, cores=1)
    population = jb.configure(**options).params.population
    return float(1e3 * SEEDS * population / rate)


def _on_cpu(name: str, options: dict[str, Any]) -> tuple[float, float]:
    jax.config.update("jax_platforms", "cpu")
    return speed.product(name, options)


def report(names: list[str], options: dict[str, Any], seeds: int) -> None:
    device = jax.local_devices()[0]

    def modelled(name: str, problem: jb.Problem) -> list[Any]:
        cost, held = compiled_step(problem, options, seeds)
        counts = [name, cost.launches, cost.syncs, 1e3 * cost.work, 1e3 * cost.seconds]
        memory = [held / 1e6, planned_bytes(problem, options) / 1e6]
        return [*counts, measured(name, options), *memory]

    def timed(name: str, _: jb.Problem) -> list[Any]:
        there, here = measured(name, options, on_gpu=True), measured(name, options)
        return [name, there, here, here / there]

    if device.platform == "cpu":
        header = ["instance", "launches", "syncs", "work ms", "modelled ms", "one CPU core ms"]
        header += ["XLA's MB", "planned MB"]
        title, row = "Modelled for an A100, not measured", modelled
    else:
        header = ["instance", "ms", "one CPU core ms", "ratio"]
        title, row = f"Measured on {device.device_kind}", timed
    table(f"{title}: {options}", header, (row(name, jb.load(name)) for name in names))


def _written(preset: str) -> tuple[int, int]:
    """A round's launches and syncs if each loop made one trip. Its millions can't be counted."""
    instance, config, card = jb.prepare(jb.load("demo")), jb.configure(preset), on_absent_card()
    arguments = jax.tree.map(
        lambda x: jax.ShapeDtypeStruct(x.shape, x.dtype, sharding=card),
        (jax.eval_shape(jb.init, jax.random.key(0), instance, config), instance, config),
    )
    with tagged_loops(None):
        text = jax.jit(jb.step).lower(*arguments).compile().as_text()
    cost = hlo.cost(text, Counter(range(10**4)))
    return cost.launches, cost.syncs


def check() -> bool:
    rows = []
    for chosen in [*PRESETS, own.PBIL]:
        preset = preset_of(chosen)
        name = preset.name
        if not preset.algorithm.suits_gpu:
            if not preset.presolves:
                launches, syncs = _written(name)
                within = launches <= WRITTEN[0] and syncs <= WRITTEN[1]
                rows.append([name, launches, WRITTEN[0], syncs, WRITTEN[1], "on the CPU", within])
            continue
        cost, _ = compiled_step(jb.load("demo"), {"preset": chosen}, 2)
        launches, syncs = BUDGETS.get(name, BUDGETS["paper"])
        within = cost.launches <= launches and cost.syncs <= syncs
        rows.append([name, cost.launches, launches, cost.syncs, syncs, 1e3 * cost.seconds, within])
    header = ["preset", "launches", "budget", "syncs", "budget", "modelled ms", "within"]
    table("One iteration on demo, compiled for an A100", header, rows)
    return all(row[-1] for row in rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("instances", nargs="*", default=INSTANCES)
    parser.add_argument("--preset", default="paper")
    parser.add_argument("--rule")
    parser.add_argument("--seeds", type=int, default=4, help="runs whose trips are counted")
    parser.add_argument("--check", action="store_true")
    given = parser.parse_args()
    describe_machine()
    if given.check:
        sys.exit(not check())
    report(given.instances, {"preset": given.preset, "rule": given.rule}, given.seeds)
