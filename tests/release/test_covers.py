"""Presets `paper` and `printed` give the covers that the releases gave.

Each `covers.json` was written by the release that names its folder, and is never regenerated.
"""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest

import jaxbaoa as jb
from tests.helpers import SMALL, slow

FIRST, SECOND = (
    json.loads((Path(__file__).parent / release / "covers.json").read_text())
    for release in ("e2a195e", "2fea013")
)
PROBLEM = jb.Problem.from_sets(dict(enumerate(FIRST["sets"])), dict(enumerate(FIRST["costs"])))
PINS = FIRST["runs"] | SECOND["runs"]

# Each case compiles a program. Other tests need those of the quick cases anyway.
QUICK = [(f"paper aoa {rule}", "sliced") for rule in ("STD", "COM", "PS", "ELIT", "ELITR")]
QUICK += [("printed aoa ELIT", "sliced"), ("printed pso ELIT", "sliced")]
QUICK += [("paper go ELIT", "sliced"), ("paper aoa ELIT", "packed")]
CASES = itertools.product(PINS, ["sliced", "packed"])


@pytest.mark.parametrize(
    ("method", "kernel"), [case if case in QUICK else slow(*case) for case in CASES]
)
def test_pinned_covers(method, kernel):
    options = dict(zip(("preset", "move", "rule"), method.split(), strict=True))
    for seed, (transfer, pin) in enumerate(PINS[method].items()):
        result = jb.solve(PROBLEM, seed=seed, transfer=transfer, kernel=kernel, **options, **SMALL)
        assert result.best_columns.tolist() == pin["cover"]
        # The means show a change in any individual, not only in the best.
        np.testing.assert_allclose(result.mean_history[0] * 12, pin["sums"], atol=0.1)
