"""What an H100 would do, modelled without one. On a card, `benchmarks.device` measures it instead.

    python -m benchmarks.gpu [INSTANCE ...] [--preset NAME] [--rule NAME]
    python -m benchmarks.gpu --check

It needs a C++ compiler, and XLA's compiler for GPUs, which runs without a driver:

    pip install -e ".[ptx]" jax-cuda13-plugin==V jax-cuda13-pjrt==V    # V: jaxlib's version

`--check` compiles every preset and a user's method for both kernels, and some on the other kinds of
problem. It fails if one passes its budget of launches or of returns to the host.
"""

import argparse
import re
import statistics
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jax
import numpy as np

import jaxbaoa as jb
from benchmarks import absent, fused_model, own, speed
from benchmarks.device import BATCHES, columns
from benchmarks.harness import describe_machine, table
from jaxbaoa.covering.generators import random_problem
from jaxbaoa.presets import PRESETS, preset_of
from jaxbaoa.solver.request import Request

# Launches of one iteration on the fused kernel, which may never return to the host.
FUSED = {"paper": 15, "printed": 20, "adaptive": 60, "ga": 60, "relinking": 120, "pbil": 30}
# Launches and returns on the packed kernel. PBIL's early covers are dense, so prune takes longer.
PACKED = {"paper": (200, 25), "printed": (500, 40), "adaptive": (300, 35), "ga": (250, 25)}
PACKED |= {"relinking": (400, 30), "pbil": (300, 35)}
# For the presets that stay on the CPU, since a GPU would launch each of their tiny steps.
WRITTEN = (15_000, 2000)
# Launches on 100 bits. A knapsack's repair takes a few for each item.
OTHER_KINDS = {"knapsack": 1700, "binary": 50}


def documented_rates() -> dict[str, float]:
    """One core's evaluations a second under `paper`, from the docs' speed table."""
    text = (Path(__file__).parents[1] / "docs" / "performance.md").read_text("utf-8")
    rows = re.findall(r"^\| (scp\w+) \| ([\d,]+) \|", text.split("## Each method")[0], re.M)
    return {name: float(rate.replace(",", "")) for name, rate in rows}


def report(names: list[str], options: dict[str, Any]) -> None:
    """A core is the docs' where they have its rate, since this machine's may be slower."""
    is_paper = options["preset"] == "paper" and not options["rule"]
    population, cores, details = jb.configure(**options).params.population, [], []

    def rows() -> Iterator[list[Any]]:
        for name in names:
            problem = jb.load(name)
            core = (is_paper and documented_rates().get(name)) or speed.product(name, options)[0]
            fused = fused_model.modelled(problem, options, BATCHES)
            seconds = [x.seconds / (options["iterations"] + 1) for x in fused]
            seconds += [x.seconds for x in absent.packed_steps(problem, options, BATCHES)]
            rates = (runs * population / x for runs, x in zip(BATCHES * 2, seconds, strict=True))
            cores.append([rate / core for rate in rates])
            details.extend((name, *pair) for pair in zip(BATCHES, fused, strict=True))
            yield [name, core, *cores[-1]]
        yield ["geometric mean", "", *map(statistics.geometric_mean, zip(*cores, strict=True))]

    table(
        f"In CPU cores, modelled for an H100 and not measured: {options}", columns(BATCHES), rows()
    )
    header = ["instance", "runs", "launches", "instructions an evaluation", "planned MB"]
    header += [
        "launching µs",
        "own kernels µs",
        "XLA's kernels µs",
        "host µs",
        "then postsolve, ms",
    ]
    each = 1e6 / (options["iterations"] + 1)
    table(
        "An iteration on the fused kernel, modelled",
        header,
        (
            [
                *(name, runs, x.program.iteration.launches, x.instructions, x.program.bytes / 1e6),
                *(each * seconds for seconds in x[:4]),
                1e3 * x.postsolve,
            ]
            for name, runs, x in details
        ),
    )
    for k, runs in enumerate(BATCHES):
        shares = [x.seconds / (x.seconds + x.postsolve) for _, size, x in details if size == runs]
        whole = statistics.geometric_mean(own[k] * x for own, x in zip(cores, shares, strict=True))
        print(f"With postsolve, the fused kernel is worth {whole:.3g} cores at {runs:,} runs.")


def _checks() -> Iterator[tuple[str, str, Any, tuple[int, int]]]:
    """For each case: its name, its kernel, an iteration's cost, and its budget."""
    demo = jb.load("demo")

    def fused(problems: list[jb.Problem], runs: int, *variants: dict[str, Any]) -> Any:
        requests = [Request(p, range(runs), options) for p in problems for options in variants]
        return absent.fused_program(absent.fused_batches(requests)).iteration

    for chosen in [*PRESETS, own.PBIL]:
        preset, options = preset_of(chosen), {"preset": chosen}
        if preset.algorithm.suits_gpu:
            (packed,) = absent.packed_steps(demo, options, [31])
            yield preset.name, "fused", fused([demo], 31, options), (FUSED[preset.name], 0)
            yield preset.name, "packed", packed, PACKED[preset.name]
        elif not preset.presolves:
            yield preset.name, "packed", absent.round_as_written(demo, preset.name), WRITTEN
    large = [random_problem(1000, 10_000, seed=seed) for seed in range(2)]
    paper, budget = {"preset": "paper"}, (FUSED["paper"], 0)
    yield "paper, in a full batch", "fused", fused(large[:1], BATCHES[1], paper), budget
    variants = paper, paper | {"transfer": "S2", "alpha": 2.0}
    yield "paper, in a sweep", "fused", fused(large, BATCHES[1] // 4, *variants), budget
    rng = np.random.default_rng(0)
    weights, hidden = rng.integers(1, 1000, (5, 100)), rng.random(100) < 0.5
    bag = jb.Knapsack(rng.integers(1, 1000, 100), weights, weights.sum(axis=1) // 2)
    for problem in (bag, jb.Binary(lambda bits, data: (bits != data).sum(), 100, hidden)):
        for name in ("paper", "adaptive", "ga"):
            budget = OTHER_KINDS[problem.kind], 0
            yield f"{name}, {problem.kind}", "plain", absent.binary_iteration(problem, name), budget


def check() -> bool:
    verdicts = []

    def rows() -> Iterator[list[Any]]:
        for name, kernel, cost, (launches, syncs) in _checks():
            verdicts.append(cost.launches <= launches and cost.syncs <= syncs)
            yield [name, kernel, cost.launches, launches, cost.syncs, syncs, verdicts[-1]]

    header = ["preset", "kernel", "launches", "budget", "returns", "budget", "within"]
    table("One iteration, compiled for an H100", header, rows())
    return all(verdicts)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("instances", nargs="*", default=speed.INSTANCES)
    parser.add_argument("--preset", default="paper")
    parser.add_argument("--rule")
    parser.add_argument("--iterations", type=int, default=speed.ITERATIONS)
    parser.add_argument("--check", action="store_true")
    given = parser.parse_args()
    jax.config.update("jax_platforms", "cpu")
    describe_machine()
    if given.check:
        sys.exit(not check())
    chosen = {name: getattr(given, name) for name in ("preset", "rule", "iterations")}
    report(given.instances, chosen)
