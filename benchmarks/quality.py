"""The best presets against pycft and HiGHS, on unseen and hard instances, and taken apart.

    python -m benchmarks.quality [SECTION ...]

Where only the cost is measured, a run stops once it has the reference cost. Timed runs get no
such hint. The sections rival, parts, heuristics and limits read the folder JAXBAOA_REAL.
"""

import argparse
import math
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse

import jaxbaoa as jb
from benchmarks import real
from benchmarks.harness import describe_machine, isolated, table
from benchmarks.peers import Outcome, highs, pycft
from jaxbaoa.covering import catalog
from jaxbaoa.covering.generators import random_problem

STANDARD = catalog.members("paper")
HARD = [f"scpclr{k}" for k in (10, 11, 12, 13)] + [f"scpcyc0{k}" for k in (6, 7, 8)] + ["rail516"]
Rows = Iterator[list[Any]]
Shapes = list[tuple[int, int, float]]


def hybrid(problem: jb.Problem) -> Outcome:
    wall, cpu = time.perf_counter(), time.process_time()
    result = jb.solve(problem, preset="hybrid")
    return Outcome(
        result.best_cost, result.optimal, time.perf_counter() - wall, time.process_time() - cpu
    )


def auto(problem: jb.Problem) -> Outcome:
    result = jb.solve(problem, preset="auto", time_limit=10)
    return Outcome(result.best_cost, result.optimal, result.seconds["solve"], math.nan)


def on_each(solver: Callable[[jb.Problem], Outcome], names: list[str]) -> list[Outcome]:
    return [solver(jb.load(name)) for name in names]


def _score(costs: Any, references: Any) -> list[Any]:
    """How many costs reach their reference, and their mean RPD."""
    rpd = 100 * (np.array(costs) / np.array(references) - 1)
    return [int((rpd < 1e-9).sum()), round(float(rpd.mean()), 6)]


def _known(names: list[str]) -> list[int]:
    return [catalog.entries()[name].best_known for name in names]


def _compared(solvers: list[Callable[[jb.Problem], Outcome]], names: list[str]) -> Rows:
    for solver in solvers:
        costs, proved, wall, cpu = zip(*isolated(on_each, solver, names)[0], strict=True)
        yield [solver.__name__, *_score(costs, _known(names)), sum(proved), sum(wall), sum(cpu)]


_COMPARED = ["solver", "best-known reached", "mean RPD", "proved", "seconds", "CPU seconds"]


def peers() -> None:
    rows = _compared([hybrid, pycft], STANDARD)
    table("One run on each of the 65, compilation included", _COMPARED, rows)


def proofs() -> None:
    rows = (row[:-1] for row in _compared([auto, highs], STANDARD[:45]))
    table("At most 10 s on each of the 45 of sets 4 to D", _COMPARED[:-1], rows)


def _costs(problem: jb.Problem, reference: float, **options: Any) -> Any:
    return jb.solve(problem, preset="hybrid", target=reference, **options).costs


def seeds() -> None:
    def rows() -> Rows:
        known = _known(STANDARD)
        for label, change in (
            ("as published", lambda same: same),
            ("shuffled", lambda one: real.shuffled(one, 0)),
        ):
            pairs = zip(STANDARD, known, strict=True)
            costs = np.array(
                [_costs(change(jb.load(name)), cost, runs=5) for name, cost in pairs]
            ).T
            reached, rpd = _score(costs, known)
            missed = [
                name
                for name, miss in zip(STANDARD, (costs > known).any(axis=0), strict=True)
                if miss
            ]
            yield [label, reached / 5, rpd, _score(costs.min(axis=0), known)[0], " ".join(missed)]

    header = ["instances", "reached a run", "mean RPD", "best of 5", "missed by some seed"]
    table("Five seeds on the 65", header, rows())


def fresh() -> None:
    usual = [(200, 1000, 0.02), (200, 2000, 0.02), (300, 2000, 0.015), (150, 1500, 0.04)]
    # Where costs rise with a column's size, HiGHS can't prove larger instances than these.
    small = [(100, 500, 0.03), (120, 600, 0.02), (200, 1000, 0.01), (50, 300, 0.08)]
    kinds: dict[str, tuple[Shapes, Callable[[np.random.Generator, Any], Any]]] = {
        "whole, 1 to 100": (usual, lambda rng, sizes: rng.integers(1, 101, len(sizes))),
        "fractional": (usual, lambda rng, sizes: rng.uniform(1, 100, len(sizes))),
        "1 to 1e6, uniform": (usual, lambda rng, sizes: rng.integers(1, 10**6 + 1, len(sizes))),
        "1 to 1e6, log-uniform": (
            usual,
            lambda rng, sizes: np.round(10 ** rng.uniform(0, 6, len(sizes))),
        ),
        "10·size + 0 to 19": (
            small,
            lambda rng, sizes: 10 * sizes + rng.integers(20, size=len(sizes)),
        ),
        "10·size ± 50%": (
            small,
            lambda rng, sizes: np.round(10 * sizes * rng.uniform(0.5, 1.5, len(sizes))),
        ),
    }

    def rows() -> Rows:
        for label, (shapes, draw) in kinds.items():
            costs, by_auto, optima = [], [], []
            for seed, shape in enumerate(2 * shapes, 1000):
                matrix = random_problem(*shape, seed=seed).matrix
                problem = jb.Problem(matrix, draw(np.random.default_rng(seed), matrix.sum(axis=0)))
                optimum, proved, *_ = highs(problem, seconds=45)
                if proved:
                    costs += list(_costs(problem, optimum, runs=2))
                    by_auto += list(jb.solve(problem, preset="auto", runs=2, target=optimum).costs)
                    optima += [optimum] * 2
            yield [
                label,
                len(optima) // 2,
                len(optima),
                *_score(costs, optima),
                _score(by_auto, optima)[0],
            ]

    header = ["costs", "instances proved", "runs", "hybrid optimal", "mean RPD", "auto optimal"]
    table("Generated instances, against HiGHS's optimum", header, rows())


def hard() -> None:
    def rows() -> Rows:
        for name, known in zip(HARD, _known(HARD), strict=True):
            result = jb.solve(jb.load(name), preset="hybrid", time_limit=60, target=known)
            yield [name, known, result.best_cost, result.lower_bound, result.seconds["solve"]]

    table("One run of at most 60 s", ["instance", "best known", "cost", "bound", "seconds"], rows())


def rail() -> None:
    problem, header = jb.load("rail507"), ["seed", "cost", "bound", "seconds"]
    how = {"preset": "auto", "time_limit": 30, "target": 174}
    results = (jb.solve(problem, seed=seed, **how) for seed in range(5))
    rows = ([r.seeds[0], r.best_cost, r.lower_bound, r.seconds["solve"]] for r in results)
    table("rail507 until it reaches 174, or for 30 s", header, rows)


def railway_sized(rows: int = 2500, columns: int = 10**6, size: int = 8) -> jb.Problem:
    """Columns of `size` distinct rows each, at a cost of 1 or 2."""
    rng = np.random.default_rng(0)
    steps = rng.integers(1, rows // size, (columns, size)).cumsum(axis=1)
    members = (steps + rng.integers(rows, size=(columns, 1))) % rows
    entries = (np.ones(members.size, bool), members.ravel(), np.arange(0, members.size + 1, size))
    return jb.Problem(sparse.csc_array(entries, (rows, columns)), rng.integers(1, 3, columns))


def solve_large(options: dict[str, Any]) -> list[Any]:
    problem, began = railway_sized(), time.perf_counter()
    result = jb.solve(problem, preset="hybrid", **options)
    return [result.best_cost, result.lower_bound, result.iterations[0], time.perf_counter() - began]


def large() -> None:
    figures, memory = isolated(solve_large, {})
    header = ["cost", "bound", "rounds", "seconds", "peak MB"]
    table("2,500 rows, 1,000,000 columns, 8,000,000 nonzeros", header, [[*figures, memory]])


def ablation() -> None:
    variants: dict[str, dict[str, int]] = {
        "everything": {},
        "no local search": {"lanes": 0},
        "no core": {"core": 0},
        "no BAOA population": {"generations": 0, "population": 4},
    }
    groups = {
        2: [name for name in STANDARD if name.startswith(("scpa", "scpnrg", "scpnrh"))],
        10: ["rail507"],
    }

    def rows() -> Rows:
        for label, options in variants.items():
            row: list[Any] = [label]
            for seconds, names in groups.items():
                known = _known(names)
                limits = {"runs": 2, "workers": 2, "time_limit": seconds}
                costs = [
                    _costs(jb.load(n), k, **limits, **options)
                    for n, k in zip(names, known, strict=True)
                ]
                row += _score(np.transpose(costs), known)
            yield row

    header = [
        "variant",
        "A, NRG, NRH at 2 s: reached of 30",
        "mean RPD",
        "rail507 at 10 s: reached of 2",
        "mean RPD",
    ]
    table("Equal time, two seeds", header, rows())


SECTIONS = {
    section.__name__: section
    for section in (
        peers,
        proofs,
        seeds,
        fresh,
        hard,
        rail,
        large,
        ablation,
        real.rival,
        real.parts,
        real.heuristics,
        real.limits,
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; all by default")
    describe_machine()
    for section in parser.parse_args().sections or SECTIONS:
        SECTIONS[section]()
