"""Damaged and hostile files give a problem or our own error."""

import contextlib
import random

import numpy as np
import pytest
from scipy import sparse

import jaxbaoa as jb
from jaxbaoa.io.detection import FORMATS
from tests.helpers import ROOT, read
from tests.io.helpers import MARKS, PACKINGS, SAMPLES, saved

PATHS = sorted([*SAMPLES.values(), *(ROOT / "instances").glob("depots*")])
FILES = {path.name: path.read_bytes() for path in PATHS if "cover" not in path.name}
FILES |= {f"packed {k}": pack(FILES["rows.txt"]) for k, pack in enumerate(PACKINGS)}
FILES |= {
    "npy": saved(np.save, MARKS.to_numpy(bool)),
    "npz": saved(sparse.save_npz, sparse.csr_array(MARKS.to_numpy()), compressed=False),
    "xlsx": saved(MARKS.to_excel),
    "records": MARKS.rename_axis("element").reset_index().to_json(orient="records").encode(),
    "split": MARKS.to_json(orient="split").encode(),
    "nested": MARKS.to_json().encode(),
}
PIECES = [bytes([b]) for b in b'0 1\n\t,;"#{}[]:-.e\0\xff']
PIECES += [b"", b"", b"9" * 30, b"1e999", b"nan", b"cost", b"set", b"null", b"[]", b"{}"]
HINTS = [{"sets": "down"}, {"sets": "across"}, {"header": True}, {"header": False}]
HINTS += [{"cost_row": 1}, {"cost_column": 2}, {"set_column": 1, "element_column": 2}]
HINTS += [{"format": name} for name in FORMATS]


@pytest.mark.slow
@pytest.mark.parametrize("name", FILES)
def test_mutated_files_give_a_problem_or_our_error(name, count=150):
    rng, outcomes = random.Random(name), []
    for _ in range(count):
        data = FILES[name]
        for _ in range(rng.randint(0, 3)):
            start = rng.randrange(len(data) + 1)
            end = start + rng.choice([0, 1, 1, 5, 40, 999])
            data = data[:start] + rng.choice(PIECES) + data[end:]
        with contextlib.suppress(jb.InputError):
            outcomes.append(read(data, **rng.choice([{}] * 40 + HINTS)))
    assert 0 < len(outcomes) < count
    assert not any(problem.uncovered(range(problem.shape[1])) for problem in outcomes)


@pytest.mark.parametrize(
    "text",
    [
        "p hs 9999999999 1\n1\n",
        "p ds 9999999999 0\n",
        "%%MatrixMarket matrix coordinate pattern general\n9999999999 3 1\n1 1\n",
    ],
)
def test_a_header_past_the_limits(text):
    with pytest.raises(jb.InputError, match="more than the limit"):
        read(text)
