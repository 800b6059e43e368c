"""How good the methods are on knapsacks, and on a hidden pattern of bits.

    python -m benchmarks.knapsack [SECTION ...] [--every 1] [--seconds 10]

It needs the knapsack files, which JAXBAOA_DATA may name. Items and capacities are shuffled.
"""

import argparse
import statistics
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

import jaxbaoa as jb
from benchmarks.harness import describe_machine, table
from jaxbaoa.problems.knapsack import catalog
from jaxbaoa.runtime import host

PRESETS = ("paper", "adaptive", "ga")
EVALUATIONS = 100_200


def shuffled(entry: catalog.Entry) -> jb.Knapsack:
    problem, rng = jb.load(entry.name), np.random.default_rng(entry.place)
    rows, items = map(rng.permutation, problem.shape)
    numbers = problem.values[items], problem.weights[rows][:, items], problem.capacities[rows]
    return jb.Knapsack(*numbers)


def by_class(title: str, solvers: dict[str, Any], every: int) -> None:
    """Each solver gives a problem's value on one core, and the cores take different problems."""

    def shortfalls(entry: catalog.Entry) -> list[float]:
        problem = shuffled(entry)
        return [100 * (1 - solve(problem) / entry.value) for solve in solvers.values()]

    def rows() -> Any:
        means = []
        for file, entries in catalog.by_file().items():
            if not entries[0].is_pisingers:
                with ThreadPoolExecutor(host.cores()) as cores:
                    means.append(np.mean([*cores.map(shortfalls, entries[::every])], axis=0))
                yield [file, *entries[0][1:3], *(f"{x:.3f}" for x in means[-1])]
        yield ["mean", "", "", *(f"{x:.4f}" for x in np.mean(means, axis=0))]

    header = ["class", "capacities", "items", *solvers]
    table(f"% below Chu and Beasley's values, {title}", header, rows())


def ours(preset: str, **options: Any) -> Any:
    return lambda problem: jb.solve(problem, preset=preset, workers=1, **options).best_value


def highs(problem: jb.Knapsack, seconds: float) -> float:
    import highspy

    solver = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0}.items():
        solver.setOptionValue(name, value)
    solver.setOptionValue("time_limit", seconds)
    chosen = solver.addBinaries(problem.size)
    for weights, capacity in zip(problem.weights, problem.capacities, strict=True):
        solver.addConstr((weights * chosen).sum() <= capacity)
    solver.maximize((problem.values * chosen).sum())
    bits = np.array(solver.getSolution().col_value) > 0.5
    assert not problem.fault(bits)
    return problem.value(bits)


def budget(arguments: argparse.Namespace) -> None:
    solvers = {preset: ours(preset, evaluations=EVALUATIONS) for preset in PRESETS}
    by_class(f"after {EVALUATIONS:,} evaluations", solvers, arguments.every)


def timed(arguments: argparse.Namespace) -> None:
    seconds = arguments.seconds
    solvers = {"adaptive": ours("adaptive", time_limit=seconds)}
    solvers["HiGHS"] = lambda problem: highs(problem, seconds)
    by_class(f"after {seconds:g} s on a core", solvers, arguments.every)


def pisinger(_: argparse.Namespace) -> None:
    entries = [entry for entry in catalog.entries().values() if entry.is_pisingers]

    def row(preset: str) -> list[Any]:
        solve = ours(preset, evaluations=EVALUATIONS)
        missed = [entry.name for entry in entries if solve(shuffled(entry)) < entry.value]
        return [preset, len(entries) - len(missed), ", ".join(missed)]

    header = ["preset", "optima", "missed"]
    table(f"Pisinger's {len(entries)}, {EVALUATIONS:,} evaluations", header, map(row, PRESETS))


def pattern(_: argparse.Namespace) -> None:
    hidden = np.random.default_rng(0).random(100) < 0.5
    problem = jb.Binary(lambda bits, data: (bits != data).sum(), 100, hidden)

    def row(preset: str) -> list[Any]:
        result = jb.solve(problem, preset=preset, runs=100, evaluations=20_000, target=0)
        spent = result.config["population"] * (result.iterations[result.values == 0] + 1)
        return [
            preset,
            len(spent),
            *([statistics.median(spent), max(spent)] if len(spent) else "--"),
        ]

    header = ["preset", "runs that find it", "their median evaluations", "their most"]
    table("A hidden pattern of 100 bits, 100 runs of 20,000 evaluations", header, map(row, PRESETS))


SECTIONS = {section.__name__: section for section in (budget, timed, pisinger, pattern)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; all by default")
    parser.add_argument("--every", type=int, default=1, help="take one in so many of a class's 30")
    parser.add_argument("--seconds", type=float, default=10)
    given = parser.parse_args()
    describe_machine()
    for section in given.sections or SECTIONS:
        SECTIONS[section](given)
