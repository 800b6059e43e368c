"""Defaults that several presets share. Nothing here imports JAX."""

from typing import Any

from jaxbaoa.options import ENDLESS

BAOA: dict[str, Any] = {
    "move": "aoa",
    "transfer": "V3",
    "rule": "ELIT",
    "repair": "greedy",
    "prune": "index",
    "feedback": True,
    "population": 200,
    "iterations": 500,
    "lower": -1.0,
    "upper": 1.0,
    "moa_min": 0.2,
    "moa_max": 1.0,
    "alpha": 5.0,
    "epsilon": 1e-8,
    "mu": None,
    "threshold": 1 / 3,
    "elites": 10,
    "kernel": "auto",
}
HYBRID = BAOA | {
    "prune": "cost",
    "population": 128,
    "core": 10,
    "lanes": 4,
    "generations": 5,
    "patience": 30,
    "distinct": 1,
}
RIVAL: dict[str, Any] = {
    "repair": "greedy",
    "prune": "cost",
    "population": 128,
    "iterations": 780,  # about as many evaluations as `paper` has
    "evaluations": None,
    "kernel": "auto",
}


def rounds(iterations: int, patience: int, timed: bool) -> dict[str, int]:
    """The budget of a method that, given a time limit, uses all of it."""
    return {
        "iterations": ENDLESS if timed else iterations,
        "patience": ENDLESS if timed else patience,
    }


def hybrid_effort(nonzeros: int, timed: bool) -> dict[str, int]:
    """A round prices every nonzero, so rounds are a budget of nonzeros."""
    iterations, patience = 120_000_000 // nonzeros, 1_000_000 // nonzeros
    return rounds(min(max(iterations, 10), 500), min(max(patience, 14), 20), timed)


def rival_effort(nonzeros: int, timed: bool) -> dict[str, int]:
    return {"iterations": ENDLESS if timed else RIVAL["iterations"]}
