import io
import math
import os
import subprocess
import sys
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxbaoa as jb
from jaxbaoa.presets import preset_of

ROOT = Path(__file__).parents[1]
# Tests are bound by compilation. These options, on a `random_problem` of up to 63 rows and 256
# columns or on `demo`, give a program that other tests have already compiled.
SMALL = {"population": 12, "iterations": 6}
COSTS = {
    "tied": lambda rng, n: rng.integers(1, 4, n),
    "wide": lambda rng, n: rng.integers(1, 100, n),
    "fractional": lambda rng, n: rng.uniform(0.1, 9, n),
    "tenths": lambda rng, n: rng.integers(1, 10, n) / 10,
    "zeros": lambda rng, n: rng.integers(0, 5, n),
    "huge": lambda rng, n: 10**9 + rng.integers(0, 3, n),
}


def _ask(key, state, instance, params):
    flips = jb.uniform(key, (params.population, params.flips)) * instance.column_count
    kept = jb.uniform(key, (params.population, instance.shape[1]), 1) < params.keep
    return (state["best"][None] & kept) ^ jb.to_bits(flips.astype(int), instance.shape[1]), state


def _tell(key, state, covers, costs, instance, params):
    better = costs.min() < state["cost"]
    return {
        "best": jnp.where(better, covers[costs.argmin()], state["best"]),
        "cost": jnp.minimum(costs.min(), state["cost"]),
        "told": state["told"] + 1,
    }


# A user's method. Its option `keep` is traced, and `flips` sets a size.
CLIMB = jb.Method(
    "climb",
    lambda key, instance, params: {"best": instance.costs < 0, "cost": jnp.inf, "told": 0},
    _ask,
    _tell,
    metrics=lambda state: {"cost": state["cost"], "told": state["told"]},
    options={"keep": 0.7, "flips": 2},
)


def random_problem(seed, rows=30, columns=80, costs="wide", density=0.1):
    rng = np.random.default_rng(seed)
    matrix = rng.random((rows, columns)) < density
    matrix[np.arange(rows), rng.integers(columns, size=rows)] = True
    return jb.Problem(matrix, COSTS[costs](rng, columns))


def random_swarm(seed, size=9, columns=14, iteration=3, iterations=10):
    rng = np.random.default_rng(seed)
    costs = rng.integers(20, 30, size)
    swarm = jb.Swarm(
        positions=rng.uniform(-1, 1, (size, columns)),
        bits=rng.random((size, columns)) < 0.5,
        costs=costs.astype(float),
        ranking=np.argsort(costs, kind="stable"),
        best_position=rng.uniform(-1, 1, columns),
        best_bits=rng.random(columns) < 0.5,
        iteration=iteration,
        progress=iteration / iterations,
        columns=np.arange(columns),
    )
    return jax.tree.map(jnp.asarray, swarm)


def python(*arguments, env=None, **settings):
    """Run a fresh interpreter, and fail with its error output if it fails."""
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(
        command, env=os.environ | (env or {}), capture_output=True, text=True, **settings
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def flags(options):
    """The options as words of a command line."""
    return [word for name, v in options.items() for word in (f"--{name.replace('_', '-')}", str(v))]


def assert_sound(problem, result):
    assert (problem.matrix.toarray().astype(int) @ result.covers.T).all()
    assert result.costs.tolist() == [math.fsum(problem.costs[cover]) for cover in result.covers]
    assert (np.diff(result.history) <= 0).all()
    np.testing.assert_array_equal(result.history[:, -1], result.costs)


def small(preset):
    """Options for a quick run of any preset. Those that search a core keep their population."""
    shared = {"iterations": SMALL["iterations"]} if "core" in preset_of(preset).defaults else SMALL
    return {"preset": preset, **shared}


def slow(*values):
    """A case of a parametrized test that only the whole suite runs."""
    return pytest.param(*values, marks=pytest.mark.slow)


def assert_same_runs(found, expected):
    np.testing.assert_array_equal(found.covers, expected.covers)
    np.testing.assert_array_equal(found.history, expected.history)
    # These two show a change in any individual, not only in the best.
    np.testing.assert_allclose(found.mean_history, expected.mean_history, rtol=1e-5)
    np.testing.assert_allclose(found.diversity, expected.diversity, rtol=1e-5)


def read(data, format=None, **hints):
    """Load a file's content."""
    return jb.load(io.BytesIO(data.encode() if isinstance(data, str) else data), format, **hints)


def minimal_covers(problem):
    """By trying every choice of columns."""
    n, matrix = problem.shape[1], problem.matrix.toarray().astype(int)
    choices = np.arange(2**n)[:, None] >> np.arange(n) & 1
    counts = choices @ matrix.T
    needed = (counts == 1) @ matrix > 0
    return choices[counts.all(axis=1) & (needed >= choices).all(axis=1)] == 1


def optimum(problem):
    return min(math.fsum(problem.costs[cover]) for cover in minimal_covers(problem))


def random_knapsack(seed=0, m=3, n=30, name=None):
    """Made as Chu and Beasley's are, so that values go with weights."""
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 1000, (m, n))
    values = weights.sum(axis=0) // m + rng.integers(1, 500, n)
    return jb.Knapsack(values, weights, weights.sum(axis=1) // 3, name)


def matches(bits, pattern):
    """It is JAX code, and NumPy code too."""
    return (bits == pattern).sum()


def hidden_pattern(seed=0, n=30, **options):
    pattern = np.random.default_rng(seed).random(n) < 0.5
    return jb.Binary(matches, n, pattern, **{"maximize": True} | options)
