"""Time and memory to read large files.

python -m benchmarks.reading
"""

import tempfile
import time
from pathlib import Path

import jaxbaoa as jb
from benchmarks.harness import describe_machine, isolated, table
from benchmarks.quality import railway_sized
from jaxbaoa.formats.orlib import write_columns, write_rows


def read(path: Path) -> list[float]:
    load, times = jb.load, []
    for _ in range(3):
        began = time.perf_counter()
        nonzeros = load(path).matrix.nnz
        times.append(time.perf_counter() - began)
    return [float(nonzeros), min(times)]


if __name__ == "__main__":
    describe_machine()
    texts = {
        "scpnrh1, by rows": lambda: write_rows(jb.load("scpnrh1")),
        "100,000 columns, by columns": lambda: write_columns(railway_sized(columns=10**5)),
        "1,000,000 columns, by columns": lambda: write_columns(railway_sized()),
    }
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for label, text in texts.items():
            path = Path(folder) / "instance.txt"
            path.write_text(text())
            figures, memory = isolated(read, path)
            rows.append([label, *figures, memory])
    table("Reading", ["file", "nonzeros", "seconds", "peak MB"], rows)
