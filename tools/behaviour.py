"""Print what jaxbaoa does, a line for each case, so that two commits can be compared with `diff`.

    python tools/behaviour.py                  untimed runs of every preset, and of `minimize`
    python tools/behaviour.py FOLDER ...       what `load` makes of each file in these folders

It uses only public names. So to see what another commit does, put that commit's files in a folder,
and name the folder in PYTHONPATH.
"""

import hashlib
import logging
import logging.handlers
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jax.numpy as jnp
import numpy as np

import jaxbaoa as jb

PRESETS = ["paper", "printed", "adaptive", "ga", "relinking", "lagrangian", "hybrid", "auto"]
MOVES = ["aoa", "de", "go", "gwo", "psa", "pso", "random", "sca", "woa"]
VARIANTS: list[dict[str, Any]] = [
    *({"preset": preset} for preset in PRESETS),
    *({"move": move} for move in MOVES),
    *({"rule": rule} for rule in ("STD", "COM", "PS", "ELITR")),
    {"selector": "q"},
    {"kernel": "packed"},
    {"feedback": False, "repair": "cheapest", "prune": "cost"},
]
GOALS = [{"demands": 2}, {"max_sets": 10}, {"share": 0.9}]


def digest(*arrays: Any) -> str:
    return hashlib.sha256(b"".join(np.asarray(x).tobytes() for x in arrays)).hexdigest()[:16]


def runs() -> Iterator[str]:
    rng = np.random.default_rng(0)
    matrix, costs = rng.random((300, 900)) < 0.03, rng.integers(8, 13, 900)
    cases = [({}, options) for options in VARIANTS] + [(goal, {"preset": "auto"}) for goal in GOALS]
    for goal, options in cases:
        iterations = 3 if options.get("preset") in ("auto", "hybrid") else 20
        found = jb.solve(
            jb.Problem(matrix, costs, **goal), runs=2, iterations=iterations, **options
        )
        records = digest(found.covers, found.history, found.mean_history, found.diversity)
        figures = f"{found.costs}, {found.lower_bound}, {found.evaluations}"
        yield f"{goal | options}: {figures}, {records}"
    for move in MOVES:
        minimum = jb.minimize(
            lambda x: jnp.sum(jnp.abs(x - 1)), [-5] * 6, [5] * 6, move=move, runs=2, iterations=20
        )
        records = digest(minimum.positions, minimum.history)
        yield f"minimize with {move}: {minimum.values}, {records}"


def reading(source: Any, *arguments: Any, **options: Any) -> str:
    """The problem with its names, warnings and notices, or the error."""
    notices, logger = logging.handlers.BufferingHandler(1000), logging.getLogger("jaxbaoa")
    logger.addHandler(notices)
    try:
        problem = jb.load(source, *arguments, **options)
    except jb.InputError as error:
        return f"refused: {str(error)!r}"
    finally:
        logger.removeHandler(notices)
    names = digest(repr((list(problem.row_names), list(problem.column_names))))
    said = [record.getMessage() for record in notices.buffer]
    return f"{problem.shape} {problem.fingerprint[:16]} {names} {problem.reading!r} {said}"


def readings(folders: list[str]) -> Iterator[str]:
    for path in sorted(path for folder in folders for path in Path(folder).rglob("*")):
        if path.is_file():
            yield f"{path}: {reading(path)}"
            yield f"{path} with a radius: {reading(path, radius=10)}"


if __name__ == "__main__":
    for line in readings(sys.argv[1:]) if sys.argv[1:] else runs():
        print(line, flush=True)
