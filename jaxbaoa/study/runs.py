"""A study as a DataFrame, with a row for each run."""

import logging
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxbaoa._files import write_atomically
from jaxbaoa.presets import PRESETS
from jaxbaoa.problem import catalog
from jaxbaoa.study import export
from jaxbaoa.study.store import FORMAT_VERSION, Piece, Store

_FIRST = ["instance", "method", "preset", "move", "transfer", "rule", "seed", "cost"]
_NAMED = ("preset", "move", "transfer", "rule")

log = logging.getLogger(__name__)


def read_runs(folder: str | os.PathLike[str]) -> pd.DataFrame:
    """All runs of the study in `folder`."""
    return frame(Store(Path(folder)).pieces())


def frame(pieces: Iterable[Piece]) -> pd.DataFrame:
    rows, settings = [], {}
    for piece in pieces:
        settings[piece.cell[1]] = piece.facts["settings"]
        rows += _rows(piece)
    if not rows:
        return pd.DataFrame(columns=_FIRST)
    runs = pd.DataFrame(rows)
    runs["method"] = runs["settings"].map(labels(settings))
    runs["best_known"] = runs["best_known"].astype(float)
    runs = runs.sort_values(["instance", "method", "seed"], key=_natural, ignore_index=True)
    return runs.reindex(columns=list(dict.fromkeys([*_FIRST, *runs.columns])))


def write_runs(store: Store) -> pd.DataFrame:
    """Bring `runs.csv` up to date, even while other shards add pieces.

    Windows can't replace a file that is open in Excel. The runs are safe in their pieces, so that
    only gets a notice.
    """
    while True:
        files, runs = store.files(), frame(store.pieces())
        try:
            write_atomically(store.folder / "runs.csv", export.to_csv(runs, missing="").encode())
        except PermissionError as error:
            log.warning(
                "%s is out of date, since it can't be replaced; all runs are kept. "
                "If another program has it open, close it and run the sweep again",
                error.filename,
            )
            return runs
        if store.files() == files:
            return runs


def labels(settings: dict[str, dict[str, Any]]) -> dict[str, str]:
    """A short label for each variant, made of the settings in which the variants differ."""

    def varies(name: str, among: Iterable[dict[str, Any]]) -> bool:
        having = (other for other in among if name in other or name not in _NAMED)
        return len({other.get(name) for other in having}) > 1

    result = {}
    for key, own in settings.items():
        differing = [name for name in _NAMED if name in own and varies(name, settings.values())]
        words = [own[name] for name in ("preset", "move") if name in differing]
        if "rule" in own and (not words or {"transfer", "rule"} & set(differing)):
            words.append(f"{own['transfer']}-{own['rule']}")
        words = words or [own["preset"]]
        same_preset = [other for other in settings.values() if other["preset"] == own["preset"]]
        same_names = [
            other for other in same_preset if all(other.get(k) == own.get(k) for k in _NAMED)
        ]
        for name, value in own.items():
            if name not in _NAMED and varies(name, same_names if name == "code" else same_preset):
                words.append(f"{name}={value}")
        result[key] = " ".join(words)
    return result


def evaluations_each(settings: dict[str, Any]) -> float:
    """The evaluations in an iteration. NaN if the preset is unknown, or mostly does other work."""
    preset = PRESETS.get(settings["preset"])
    counts = preset and "evaluations" in preset.defaults
    return preset.method.evaluations(settings) if preset and counts else np.nan


def _rows(piece: Piece) -> list[dict[str, Any]]:
    facts, arrays = piece
    shared = {
        name: facts[name] for name in ("instance", "best_known", "lower_bound", "rows", "columns")
    }
    origin = {
        "settings": piece.cell[1],
        "fingerprint": facts["fingerprint"],
        "format_version": FORMAT_VERSION,
    }
    origin |= {f"{name}_version": facts["versions"][name] for name in ("jaxbaoa", "jax")}
    each = evaluations_each(facts["settings"])
    return [
        {
            "seed": int(seed),
            "cost": float(arrays["costs"][k]),
            **shared,
            "iterations_done": int(arrays["iterations"][k]),
            "evaluations_done": each * (int(arrays["iterations"][k]) + 1),
            "last_improvement": int(arrays["history"][k].argmin()),
            "seconds": float(np.nansum(arrays["iteration_seconds"][k])),
            **facts["settings"],
            **origin,
        }
        for k, seed in enumerate(arrays["seeds"])
    ]


def _natural(column: pd.Series) -> pd.Series:
    """Sort run9 before run10, and the catalog's names first and in its order."""
    if column.name == "seed":
        return column
    order = {name: f"\1{index:04}" for index, name in enumerate(catalog.entries())}
    padded = column.str.replace(r"\d+", lambda digits: digits[0].zfill(12), regex=True)
    return column.str.removesuffix("-unicost").map(order).fillna("\2").astype(str) + padded
