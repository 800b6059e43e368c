"""Presets `paper` and `printed` give the covers that release 0.1.0 gave.

`covers.json` was written by that release. It is never to be regenerated.
"""

import json
from pathlib import Path

import numpy as np
import pytest

import jaxbaoa as jb
from tests.helpers import SMALL

PINS = json.loads(Path(__file__).with_name("covers.json").read_text())
PROBLEM = jb.Problem.from_sets(dict(enumerate(PINS["sets"])), dict(enumerate(PINS["costs"])))


@pytest.mark.parametrize("kernel", ["sliced", "packed"])
@pytest.mark.parametrize("method", PINS["runs"])
def test_pinned_covers(method, kernel):
    options = dict(zip(("preset", "move", "rule"), method.split(), strict=True))
    for seed, (transfer, pin) in enumerate(PINS["runs"][method].items()):
        result = jb.solve(PROBLEM, seed=seed, transfer=transfer, kernel=kernel, **options, **SMALL)
        assert result.best_columns.tolist() == pin["cover"]
        # The means show a change in any individual, not only in the best.
        np.testing.assert_allclose(result.mean_history[0] * 12, pin["sums"], atol=0.1)
