"""Preset `paper` against scalar code, hand-written vector code and plain NumPy, and how it scales.

    python -m benchmarks.speed [SECTION ...]

jaxbaoa runs on JAX's default device, so the same command measures a GPU.
"""

import argparse
import importlib
import itertools
import json
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jaxbaoa as jb
from benchmarks.harness import describe_machine, isolated, on_one_and_two_cores, python, table
from jaxbaoa.presets import PRESETS

ITERATIONS = 100
INSTANCES = ("scp41", "scpa1", "scpd1", "scpnrg1", "scpnrh1")
KNAPSACKS = ("mknapcb1-00", "mknapcb3-20", "mknapcb5-10", "mknapcb7-20", "mknapcb9-00")
_SEARCHING = [name for name in PRESETS if name != "auto"]  # whose search is the hybrid's
_IN_ROUNDS = ("lagrangian", "hybrid")
Rows = Iterator[list[Any]]


def _rate(result: "jb.Result") -> float:
    return result.evaluations / result.seconds["solve"]


def product(
    source: str | tuple[int, int], options: dict[str, Any], repeats: int = 3
) -> tuple[float, float]:
    """The best of some calls' evaluations per second, and the first one's compile time."""
    import jax

    from jaxbaoa.covering.generators import random_problem

    problem = jb.load(source) if isinstance(source, str) else random_problem(*source)
    batch = {} if jax.default_backend() == "cpu" else {"runs": 31}  # a GPU needs a batch
    results = [jb.solve(problem, **batch | options) for _ in range(repeats)]
    return max(map(_rate, results)), results[0].seconds["compile"]


def compiled(name: str, script: Path, iterations: int) -> float:
    from jaxbaoa.io.numbered.orlib import write_rows

    sys.path.append(str(script.parent))
    measure = importlib.import_module(script.stem).measure
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "instance.txt"
        path.write_text(write_rows(jb.load(name)))
        return max(1 / measure(path, iterations)[1] for _ in range(2))


def plain(name: str) -> float:
    """The tests' NumPy version, on a few children of a greedy cover."""
    import numpy as np

    from tests import reference

    problem, rng = jb.load(name), np.random.default_rng(0)
    matrix, costs = problem.matrix.toarray(order="C"), problem.costs
    best = reference.repair("greedy", matrix, costs, np.zeros(len(costs), bool))
    began = time.perf_counter()
    for t in range(10, 500, 50):
        x = np.vectorize(reference.arithmetic)(best, t, 500, *rng.random((4, len(best))))
        bits = best & (
            rng.random(len(best)) < np.vectorize(reference.TRANSFERS["V3"])(x.clip(-1, 1))
        )
        reference.prune("index", matrix, costs, reference.repair("greedy", matrix, costs, bits))
    return 10 / (time.perf_counter() - began)


def against_compiled(name: str, script: Path, iterations: int) -> list[float]:
    """Our best rate, the rival's and the limit, in turns so that busy spells fall on all."""
    from benchmarks.by_hand import ByHand

    limit = ByHand(jb.load(name))
    turns = [
        (
            product(name, {"iterations": iterations}, 3)[0],
            compiled(name, script, iterations),
            max(limit.rate(iterations) for _ in range(3)),
        )
        for _ in range(3)
    ]
    return [max(own) for own in zip(*turns, strict=True)]


def rivals(arguments: argparse.Namespace) -> None:
    def rows() -> Rows:
        ratios = []
        for name in INSTANCES:
            (_, compiling), memory = isolated(
                product, name, {"iterations": arguments.iterations}, 1, cores=1
            )
            (ours, scalar, limit), _ = isolated(
                against_compiled, name, arguments.baseline, arguments.iterations, cores=1
            )
            numpy, _ = isolated(plain, name, cores=1)
            ratios.append([ours / limit, ours / scalar, ours / numpy])
            yield [name, ours, limit, scalar, numpy, *ratios[-1], compiling, memory]
        means = map(statistics.geometric_mean, zip(*ratios, strict=True))
        yield ["geometric mean", "", "", "", "", *means, "", ""]

    others = "C", "Numba", "NumPy"
    header = ["instance", "jaxbaoa", *others, *(f"× {x}" for x in others), "compile s", "peak MB"]
    table("Evaluations per second on one core, V3-ELIT", header, rows())


def on_a_knapsack(name: str) -> list[float]:
    """Our best rate and the rival's, in turns, for whole runs."""
    from benchmarks.scalar_knapsack import measure

    problem = jb.load(name)
    turns = [(product(name, {})[0], 1 / measure(problem, 500)[1]) for _ in range(3)]
    return [max(own) for own in zip(*turns, strict=True)]


def knapsack(_: argparse.Namespace) -> None:
    def rows() -> Rows:
        ratios = []
        for name in KNAPSACKS:
            (ours, scalar), _ = isolated(on_a_knapsack, name, cores=1)
            ratios.append(ours / scalar)
            yield [name, *jb.load(name).shape, ours, scalar, ratios[-1]]
        yield ["geometric mean", "", "", "", "", statistics.geometric_mean(ratios)]

    header = ["instance", "capacities", "items", "jaxbaoa", "Numba", "× Numba"]
    table("Evaluations per second on one core, on a knapsack, V3-STD", header, rows())


def command_rate(name: str, runs: int) -> tuple[float]:
    report = json.loads(python("-m", "jaxbaoa", "solve", name, "--runs", runs, "--json").output)
    return (report["evaluations"] / report["seconds"]["solve"],)


def cores(arguments: argparse.Namespace) -> None:
    def rows() -> Rows:
        for name, runs in (("scp41", 64), ("scpd1", 16)):
            ways: dict[str, tuple[Any, ...]] = {
                "jb.solve": (product, name, {"runs": runs}, 1),
                "command line": (command_rate, name, runs),
            }
            for way, call in ways.items():
                ratios = [
                    two[0] / one[0]
                    for one, two in on_one_and_two_cores(*call, turns=arguments.turns)
                ]
                yield [name, runs, way, statistics.median(ratios), min(ratios), max(ratios)]

    header = ["instance", "runs", "from", "median", "least", "most"]
    table("Throughput on two cores over one", header, rows())


def all_pairs(name: str, iterations: int) -> dict[str, float]:
    """Each pair's time over V3-ELIT's, measured right beside it: the median of five."""
    from jaxbaoa.options import choices

    def rate(**pair: str) -> float:
        return product(name, {"iterations": iterations, **pair}, 1)[0]

    return {
        f"{transfer}-{rule}": statistics.median(
            rate() / rate(transfer=transfer, rule=rule) for _ in range(5)
        )
        for transfer, rule in itertools.product([*choices("transfer")][:8], choices("rule"))
    }


def pairs(arguments: argparse.Namespace) -> None:
    def rows() -> Rows:
        for name in ("scp41", "scpd1"):
            ratios, _ = isolated(all_pairs, name, arguments.iterations, cores=1)
            slowest = max(ratios, key=ratios.get)
            yield [
                name,
                slowest,
                ratios[slowest],
                statistics.median(ratios.values()),
                sum(r > 8 for r in ratios.values()),
            ]

    table(
        "Time of the 40 pairs over V3-ELIT's",
        ["instance", "slowest", "its ratio", "median", "above 8"],
        rows(),
    )


def scaling(_: argparse.Namespace) -> None:
    cases: dict[str, tuple[Any, dict[str, int]]] = {
        "random 1,000 × 10,000, 2%": ((1000, 10_000), {"iterations": 100}),
        "random 1,000 × 100,000, 2%": ((1000, 100_000), {"iterations": 100}),
        "scp41, 1,000 runs of 20 iterations": ("scp41", {"runs": 1000, "iterations": 20}),
        "rail507, 4 runs of 20 iterations": ("rail507", {"runs": 4, "iterations": 20}),
        "scp41, 31 full runs": ("scp41", {"runs": 31}),
        "scpnrh1, 1 full run": ("scpnrh1", {}),
    }

    def rows() -> Rows:
        for label, case in cases.items():
            (rate, _), memory = isolated(product, *case, 2)
            yield [label, 1e6 / rate, memory]

    table("Size and memory, all cores", ["case", "µs per evaluation", "peak MB"], rows())


def each_method(name: str) -> list[float]:
    """Microseconds an evaluation, as the best of three turns."""
    cases = [{"rule": "STD"}, *({"preset": preset} for preset in _SEARCHING)]
    rates = [
        [
            product(
                name, {"iterations": 40 if case.get("preset") not in _IN_ROUNDS else 3, **case}, 1
            )[0]
            for case in cases
        ]
        for _ in range(3)
    ]
    return [1e6 / max(own) for own in zip(*rates, strict=True)]


def methods(_: argparse.Namespace) -> None:
    rows = ([name, *isolated(each_method, name, cores=1)[0]] for name in ("scp42", "scpd1"))
    table("µs an evaluation on one core", ["instance", "paper, STD", *_SEARCHING], rows)


def own_code(name: str, iterations: int) -> list[float]:
    from benchmarks import own

    return own.compare(jb.load(name), iterations)


def operators(arguments: argparse.Namespace) -> None:
    def rows() -> Rows:
        for name in INSTANCES:
            (paper, marked, move, loop), _ = isolated(own_code, name, arguments.iterations, cores=1)
            yield [name, paper, marked, move, move / paper, loop, loop / move]

    header = ["instance", "paper", "columnwise", "own move", "× paper", "own loop", "× own move"]
    table("Milliseconds for an iteration of 200 on one core", header, rows())


def startup(_: argparse.Namespace) -> None:
    """Each case alternates with the import of JAX. A cold one gets a new cache each time."""
    ours, depots = (
        ["-m", "jaxbaoa", "solve"],
        Path(__file__).parents[1] / "instances/depots-pairs.csv",
    )
    cases = {
        "solve demo, cold": [*ours, "demo"],
        "solve demo, again": [*ours, "demo"],
        "a script that solves scp42, again": [
            "-c",
            "import jaxbaoa as j; j.solve(j.load('scp42'))",
        ],
        "solve scp42 --preset hybrid, again": [*ours, "scp42", "--preset", "hybrid"],
        "solve depots-pairs.csv --preset auto, cold": [*ours, depots, "--preset", "auto"],
    }

    def rows(cache: Path) -> Rows:
        for label, words in cases.items():
            pairs = []
            for turn in range(6):  # the first only warms up
                folder = cache / (f"{turn}" if "cold" in label else "warm")
                bare = python("-c", "import jax; jax.devices()").seconds
                pairs.append((python(*words, cache=folder).seconds, bare))
            ratio = statistics.median(own / bare for own, bare in pairs[1:])
            yield [label, *map(statistics.median, zip(*pairs[1:], strict=True)), ratio]

    with tempfile.TemporaryDirectory() as cache:
        table("Whole processes", ["case", "seconds", "import of JAX", "ratio"], rows(Path(cache)))


SECTIONS = {
    section.__name__: section
    for section in (rivals, knapsack, methods, operators, cores, pairs, scaling, startup)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; all by default")
    parser.add_argument("--iterations", type=int, default=ITERATIONS)
    parser.add_argument("--turns", type=int, default=9, help="on one core and on two")
    parser.add_argument(
        "--baseline",
        type=Path,
        default=Path(__file__).with_name("scalar.py"),
        help="another rival: a script with measure(path, iterations) -> (cost, seconds each)",
    )
    given = parser.parse_args()
    describe_machine()
    for section in given.sections or SECTIONS:
        SECTIONS[section](given)
