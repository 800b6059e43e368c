"""A study as a DataFrame, with a row for each run and a short label for each variant."""

import logging
import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxbaoa._files import write_atomically
from jaxbaoa.covering import catalog
from jaxbaoa.options import OPTIONS, Values, binarization
from jaxbaoa.study import formatting
from jaxbaoa.study.store import OF_OTHER_KINDS, OUTSIDE, Piece, Records, Store
from jaxbaoa.study.variants import FOLLOWS_CLOCK, Notes

RUN_KEYS = ["method", "instance", "seed"]  # which tell one run from another

_FIRST = ["instance", "method", "preset", "move", "transfer", "rule", "seed", "cost"]

log = logging.getLogger(__name__)

_NAMED = ("preset", "move", "transfer", "rule", "selector")


def read_runs(folder: str | os.PathLike[str]) -> pd.DataFrame:
    """Return all runs of a study, as `sweep` does, without running anything.

    Args:
        folder: The study's folder.
    """
    store = Store(Path(folder))
    return frame(store, store.pieces())


def read_histories(folder: str | os.PathLike[str]) -> pd.DataFrame:
    """Return a row for each improvement in each run of a study, its first cost included.

    Args:
        folder: The study's folder.

    Returns:
        The columns `method`, `instance`, `seed`, `evaluations`, `seconds` and `cost`. Evaluations
        and seconds count from the start of the run, and are NaN for a method that has no count.
    """
    runs, records = with_records(Store(Path(folder)))
    found = [own.improvements() for own in records]
    names = runs.loc[runs.index.repeat([len(own.cost) for own in found]), RUN_KEYS]
    columns = (np.concatenate(x) for x in zip(*found, strict=True)) if found else [[]] * 3
    return names.reset_index(drop=True).assign(**dict(zip(Records._fields, columns, strict=True)))


def with_records(store: Store) -> tuple[pd.DataFrame, list[Records]]:
    """Return a study's runs, and for each row its run's improvements and end."""
    records = {}

    def noting(piece: Piece) -> Piece:
        for seed, own in zip(piece.arrays["seeds"].tolist(), piece.runs(), strict=True):
            records[*piece.cell, seed] = own.abridged()
        return piece

    runs = frame(store, map(noting, store.pieces()))
    keys = runs.reindex(columns=["instance", "settings", "seed"]).itertuples(index=False)
    return runs, [records[key] for key in keys]


def frame(store: Store, pieces: Iterable[Piece]) -> pd.DataFrame:
    rows, variants = [], dict[str, tuple[dict[str, Any], Notes]]()
    for piece in pieces:
        if (key := piece.cell[1]) not in variants:
            variants[key] = piece.facts["settings"], store.notes(key)
        rows += _rows(piece, variants[key][1])
    if not rows:
        return pd.DataFrame(columns=_FIRST)
    runs = pd.DataFrame(rows)
    runs["method"] = runs["settings"].map(labels(variants))
    runs["best_known"] = runs["best_known"].astype(float)
    runs = runs.sort_values(["instance", "method", "seed"], key=_natural, ignore_index=True)
    return runs.reindex(columns=list(dict.fromkeys([*_FIRST, *runs.columns])))


def write_runs(store: Store) -> pd.DataFrame:
    """Bring `runs.csv` up to date, even while other shards add pieces.

    Windows can't replace a file that is open in Excel. The runs are safe in their pieces, so that
    only gets a notice.
    """
    while True:
        files, runs = store.files(), frame(store, store.pieces())
        try:
            write_atomically(
                store.folder / "runs.csv", formatting.to_csv(runs, missing="").encode()
            )
        except PermissionError as error:
            log.warning(
                "%s is out of date, since it can't be replaced; all runs are kept. "
                "If another program has it open, close it and run the sweep again",
                error.filename,
            )
            return runs
        if store.files() == files:
            return runs


def signs(runs: pd.DataFrame) -> pd.Series:
    """Return −1 for each run in which a larger `cost` is better, and 1 for any other."""
    facts = runs.reindex(columns=["problem", "maximize"])  # an own option may have the second name
    return 1 - 2 * (facts["problem"].notna() & facts["maximize"].isin([True]))


def warn_of_unequal_devices(runs: pd.DataFrame) -> None:
    """A second on one kind of device is not a second on another."""
    if {"device", "time_limit"} <= set(runs.columns):
        kinds = sorted(set(runs.loc[runs["time_limit"].notna(), "device"].dropna()))
        if len(kinds) > 1:
            log.warning(
                "runs with a time limit were made on different devices (%s), so their times are "
                "not equal; repeat them in a new folder, on one kind of device",
                ", ".join(kinds),
            )


def _rows(piece: Piece, notes: Notes) -> list[dict[str, Any]]:
    facts, arrays = piece
    shared = {
        name: facts[name] for name in ("instance", "best_known", "lower_bound", "rows", "columns")
    }
    origin = {
        "settings": piece.cell[1],
        "fingerprint": facts["fingerprint"],
        "format_version": facts["format_version"],
    }
    origin |= {f"{name}_version": facts["versions"].get(name) for name in ("jaxbaoa", "jax")}
    origin |= {name: facts[name] for name in OF_OTHER_KINDS if name in facts}
    operators = {role: name for role, name in notes.names.items() if role != "preset"}
    rows = []
    for k, records in enumerate(piece.runs()):
        done = len(records.cost) - 1
        has_iterations, last = (
            not piece.is_from_outside,
            (records.cost == records.cost[-1]).argmax(),
        )
        rows.append(
            {
                "seed": int(arrays["seeds"][k]),
                "cost": float(arrays["costs"][k]),
                **shared,
                "iterations_done": done if has_iterations else np.nan,
                "evaluations_done": records.evaluations[-1],
                "last_improvement": last if has_iterations else np.nan,
                "seconds": records.seconds[-1],
                "device": piece.device_kind,
                **{f"metric_{name}": float(x[k, done]) for name, x in piece.metrics.items()},
                **facts["settings"],
                **operators,
                **origin,
            }
        )
    return rows


def _natural(column: pd.Series) -> pd.Series:
    """Sort run9 before run10, and the catalog's names first and in its order."""
    if column.name == "seed":
        return column
    order = {name: f"\1{index:04}" for index, name in enumerate(catalog.entries())}
    padded = column.str.replace(r"\d+", lambda digits: digits[0].zfill(12), regex=True)
    return column.str.removesuffix("-unicost").map(order).fillna("\2").astype(str) + padded


def labels(variants: Mapping[str, tuple[Values, Notes]]) -> dict[str, str]:
    """Return the labels, by the variants' keys. No two for one kind of problem are equal."""
    shown = {key: {**own, **notes.names} for key, (own, notes) in variants.items()}
    ours = {key: own for key, own in shown.items() if own["code"] != OUTSIDE}
    of_kind = _differing_by_kind(ours.values())
    kinds: dict[Any, dict[str, Values]] = defaultdict(dict)
    for key, own in ours.items():  # a rival changes no label
        notes = variants[key][1]
        unsaid = {*notes.inert, *notes.implied, *of_kind[own["preset"]], "problem"}
        kinds[own.get("problem")][key] = {k: x for k, x in own.items() if k not in unsaid}
    rivals = {key: own["preset"] for key, own in shown.items() if key not in ours}
    result: dict[str, str] = {}
    for live in kinds.values() or [{}]:
        found = {key: _label(own, [*live.values()], variants[key][1]) for key, own in live.items()}
        found |= rivals
        # One name for two built-in operators, or inert options that an earlier release told apart.
        counts = Counter(found.values())
        result |= {key: f"{x} settings={key}" if counts[x] > 1 else x for key, x in found.items()}
    return result


def _differing_by_kind(everyone: Iterable[Values]) -> dict[str, set[str]]:
    """For each preset, return the options that have one value for each kind of problem, but differ.

    Those are the kinds' defaults. Without them, a method has one label on all kinds.
    """
    values: dict[tuple[str, str], dict[Any, set[Any]]] = defaultdict(lambda: defaultdict(set))
    for own in everyone:
        for name in own.keys() & OPTIONS.keys():
            values[own["preset"], name][own.get("problem")].add(own[name])
    found = defaultdict(set)
    for (preset, name), by_kind in values.items():
        if all(len(x) == 1 for x in by_kind.values()) and len(set().union(*by_kind.values())) > 1:
            found[preset].add(name)
    return found


def _label(own: Values, everyone: Sequence[Values], notes: Notes) -> str:
    differing = [name for name in _NAMED if name in own and _varies(name, everyone)]
    words = [own[name] for name in ("preset", "move") if name in differing]
    same_preset = [other for other in everyone if other["preset"] == own["preset"]]
    some_select = any("selector" in other for other in same_preset)
    if some_select or {"transfer", "rule"} & set(differing) or ("rule" in own and not words):
        words += filter(None, [binarization(own)])
    words = words or [own["preset"]]
    # Among these, a difference in `code` means an edit. Elsewhere the label already explains it.
    shaping = (*_NAMED, "repair", "prune", "improve", "population", *notes.static)
    same_code = [
        other
        for other in same_preset
        if all(other.get(name) == own.get(name) for name in shaping)
        and (other.keys() ^ own.keys()) <= {*OPTIONS, *FOLLOWS_CLOCK}
    ]
    # And among these, a difference in `progress` means runs from before it followed the clock.
    same_clock = [
        other for other in same_code if all(other[x] == own[x] for x in ("code", "time_limit"))
    ]
    among = {"code": same_code, "progress": same_clock}
    for name, value in own.items():
        if name not in _NAMED and _varies(name, among.get(name, same_preset)):
            words.append(f"{name}={value}")
    return " ".join(words)


def _varies(name: str, among: Iterable[Values]) -> bool:
    """An operator's option that a variant lacks is inert there. Any other has its default."""
    only_if_had = name in _NAMED or (name in OPTIONS and OPTIONS[name].for_operators)
    return len({other.get(name) for other in among if name in other or not only_if_had}) > 1
