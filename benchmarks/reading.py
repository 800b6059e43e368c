"""Time and memory to read large files.

python -m benchmarks.reading
"""

import tempfile
import time
from pathlib import Path

import numpy as np

import jaxbaoa as jb
from benchmarks.harness import describe_machine, isolated, table
from benchmarks.quality import railway_sized
from jaxbaoa.io import accounting, detection
from jaxbaoa.io.hints import Hints
from jaxbaoa.io.numbered.orlib import write_columns, write_rows
from jaxbaoa.io.source import Source


def read(path: Path) -> list[float]:
    load, times = jb.load, []
    for _ in range(3):
        began = time.perf_counter()
        nonzeros = load(path).matrix.nnz
        times.append(time.perf_counter() - began)
    return [float(nonzeros), min(times)]


def checking(path: Path) -> float:
    """The seconds that it takes to account for a file's parts, and to look at its problem."""
    source = Source(path.read_bytes(), Hints())
    reading, began = detection.parse(source), time.perf_counter()
    assert not [*accounting.account(source, reading).warnings, *reading.problem.warnings]
    return time.perf_counter() - began


def pace_graph(vertices: int) -> str:
    ends = np.random.default_rng(0).integers(1, vertices + 1, (3 * vertices, 2)).tolist()
    return f"p ds {vertices} {len(ends)}\n" + "".join(f"{a} {b}\n" for a, b in ends)


def pairs(problem: jb.Problem) -> str:
    lines = (
        f"s{j},e{i},{problem.costs[j]}\n" for i, j in zip(*problem.matrix.nonzero(), strict=True)
    )
    return "set,element,cost\n" + "".join(lines)


if __name__ == "__main__":
    describe_machine()
    texts = {
        "scpnrh1, by rows": lambda: write_rows(jb.load("scpnrh1")),
        "100,000 columns, by columns": lambda: write_columns(railway_sized(columns=10**5)),
        "1,000,000 columns, by columns": lambda: write_columns(railway_sized()),
        "500,000 vertices, as PACE's .gr": lambda: pace_graph(500_000),
        "500,000 lines of set, element, cost": lambda: pairs(railway_sized(columns=62_500)),
    }
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for label, text in texts.items():
            path = Path(folder) / "instance.txt"
            path.write_text(text())
            figures, memory = isolated(read, path)
            checks, _ = isolated(checking, path)
            rows.append([label, *figures, 100 * checks / figures[1], memory])
    table("Reading", ["file", "nonzeros", "seconds", "checks %", "peak MB"], rows)
