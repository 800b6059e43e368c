"""`export`: a study's runs in IOHprofiler's format, which IOHanalyzer and iohinspector read."""

import contextlib
import json
import logging
import os
from pathlib import Path

import numpy as np
import pandas as pd

from jaxbaoa._errors import InputError, choose
from jaxbaoa._files import write_atomically
from jaxbaoa._wording import first_few
from jaxbaoa.study.runs import signs, with_records
from jaxbaoa.study.store import Records, Store
from jaxbaoa.vocabulary.numbers import plain_number

_VERSION = "0.3.3"  # of IOHexperimenter, whose files have this form
_SUITE = "jaxbaoa"
_MOST_DIMENSIONS = 2**16 - 1  # that iohinspector can hold

log = logging.getLogger(__name__)


def export(
    folder: str | os.PathLike[str], out: str | os.PathLike[str], format: str = "ioh"
) -> Path:
    """Write a study's runs for another tool, and return the folder that has them.

    Args:
        folder: The study's folder.
        out: The folder to write to. An earlier export there is replaced.
        format: `ioh`, for IOHanalyzer and iohinspector. Each instance becomes a function. A method
            that counts no evaluations is left out, with a notice.
    """
    choose("format", format, ("ioh",))
    runs, records = with_records(Store(Path(folder)))
    counted = runs[[not np.isnan(own.evaluations).any() for own in records]]
    if counted.empty:
        raise InputError(f"{folder} has no runs that count evaluations, which this format needs")
    if len(uncounted := runs.drop(counted.index)["method"].unique()):
        log.warning("left out, since they count no evaluations: %s", first_few(uncounted, 6))
    _remove_export(Path(out))
    numbers = {method: k for k, method in enumerate(counted["method"].unique(), 1)}
    for function, (_, on_instance) in enumerate(counted.groupby("instance", sort=False), 1):
        # The readers know the start of a run by evaluation 1, but a population is evaluated whole.
        # With this cost there, no run seems to reach a target before it did.
        worst = (max if signs(on_instance).iloc[0] > 0 else min)(
            records[row].cost[0] for row in on_instance.index
        )
        for method, cell in on_instance.groupby("method", sort=False):
            own = [_from_evaluation_1(records[row], worst) for row in cell.index]
            _write_cell(Path(out) / f"method-{numbers[method]}", function, cell, own)
    return Path(out)


def _from_evaluation_1(records: Records, cost: float) -> Records:
    if records.evaluations[0] == 1:
        return records
    return Records(*(np.r_[x, column] for x, column in zip((1, 0, cost), records, strict=True)))


def _write_cell(folder: Path, function: int, cell: pd.DataFrame, runs: list[Records]) -> None:
    """Write the runs of one method on one instance: their records, and a file about them."""
    first = cell.iloc[0]
    dimension = min(int(first["columns"]), _MOST_DIMENSIONS)
    path = f"data_f{function}/IOHprofiler_f{function}_DIM{dimension}.dat"
    lines, described = [], []
    for evaluations, _, costs in runs:
        lines.append("evaluations raw_y")
        lines += [f"{x:.0f} {plain_number(y)}" for x, y in zip(evaluations, costs, strict=True)]
        best = {
            "evals": int(evaluations[(costs == costs[-1]).argmax()]),
            "y": float(costs[-1]),
            "x": [],
        }
        described.append({"instance": 1, "evals": int(evaluations[-1]), "best": best})
    about = {
        "version": _VERSION,
        "suite": _SUITE,
        "function_id": function,
        "function_name": first["instance"],
        "maximization": bool(signs(cell).iloc[0] < 0),
        "algorithm": {"name": first["method"], "info": f"settings {first['settings']}"},
        "attributes": ["evaluations", "raw_y"],
        "scenarios": [{"dimension": dimension, "path": path, "runs": described}],
    }
    (folder / path).parent.mkdir(parents=True, exist_ok=True)
    write_atomically(folder / path, "\n".join([*lines, ""]).encode())
    write_atomically(folder / f"IOHprofiler_f{function}.json", json.dumps(about).encode())


def _remove_export(out: Path) -> None:
    """Delete the files of an earlier export, which the readers would take for further runs."""
    for path in out.glob("method-*/IOHprofiler_f*.json"):
        with contextlib.suppress(ValueError, KeyError, TypeError):  # then it is none of ours
            if json.loads(path.read_bytes())["suite"] == _SUITE:
                function = path.stem.removeprefix("IOHprofiler_")
                for own in [*path.parent.glob(f"data_{function}/IOHprofiler_*.dat"), path]:
                    own.unlink()
