"""`add_runs`: puts the runs of another library into a study."""

import logging
import math
import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from jaxbaoa._errors import InputError, number, whole
from jaxbaoa._version import __version__
from jaxbaoa._wording import first_few
from jaxbaoa.covering import catalog
from jaxbaoa.problems.knapsack import catalog as knapsack_catalog
from jaxbaoa.problems.knapsack.model import Knapsack
from jaxbaoa.study.identity import digest
from jaxbaoa.study.runs import RUN_KEYS, with_records, write_runs
from jaxbaoa.study.store import (
    FORMAT_VERSION,
    MEASURES,
    OF_OTHER_KINDS,
    OUTSIDE,
    Piece,
    Records,
    Store,
)

Key = tuple[str, str, int]  # a run's method, instance and seed

_OF_INSTANCE = ("fingerprint", "rows", "columns", "best_known")

log = logging.getLogger(__name__)


def add_runs(
    folder: str | os.PathLike[str],
    frame: pd.DataFrame,
    *,
    evaluations: int | None = None,
    time_limit: float | None = None,
) -> pd.DataFrame:
    """Add another library's runs to a study, so that its report compares them with the others.

    Nothing is added unless all rows are sound. Runs that the study already has are skipped.

    Args:
        folder: The study's folder, which is made if there is none.
        frame: Rows as `read_histories` returns them: `method`, `instance`, `seed`, `cost`, and
            `evaluations` or `seconds` or both, counted from the start of the run. A row is needed
            for each improvement, and others do no harm. An instance has the name that it has in the
            study or in the catalog.
        evaluations: The budget of each run. Every run then counts as that long, and any later rows
            are left out. Without a budget, a run ends with its last row.
        time_limit: The same, in seconds.

    Returns:
        All runs in the study, as `sweep` does.
    """
    budget = {
        "evaluations": None if evaluations is None else whole("evaluations", evaluations, 1),
        "time_limit": None if time_limit is None else number("time_limit", time_limit, 0),
    }
    rows = _checked(frame)
    limits = {name: x for name, x in zip(MEASURES, budget.values(), strict=True) if x is not None}
    held, held_records = pd.DataFrame(), list[Records]()
    if (Path(folder) / "pieces").is_dir():
        held, held_records = with_records(Store(Path(folder)))
    instances = {name: _instance(name, held) for name in rows["instance"].unique()}
    is_covering = rows["instance"].map(lambda name: "problem" not in instances[name])
    _require(frame, "cost", "0 or more", rows["cost"].ge(0) | ~is_covering)
    new = {
        key: _records(key, own, limits, -1 if instances[key[1]].get("maximize") else 1)
        for key, own in rows.groupby(RUN_KEYS, sort=False)
    }
    _check_costs(
        {k: x for k, x in new.items() if "problem" not in instances[k[1]]}, instances, held
    )
    if not held.empty:
        new = _without_stored(new, budget, held, held_records)
    if not limits:
        _warn_of_early_ends(new)
    store, cells = Store(Path(folder), create=True), dict[tuple[str, str], dict[int, Records]]()
    for (method, name, seed), records in sorted(new.items()):
        cells.setdefault((method, name), {})[int(seed)] = records
    for (method, name), runs in cells.items():
        settings = _settings(method, budget)
        piece = _piece(name, instances[name], settings, runs).to_bytes()
        store.write(name, instances[name]["fingerprint"], settings, [*runs], piece)
    return write_runs(store)


def _settings(method: str, budget: dict[str, Any]) -> dict[str, Any]:
    return {"preset": method, "iterations": None, **budget, "target": None, "code": OUTSIDE}


def _checked(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the columns that are needed, as text and numbers. A measure that is missing is NaN."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"add_runs takes a pandas DataFrame, not {type(frame).__name__}")
    columns = [*RUN_KEYS, *Records._fields]
    missing = [name for name in (*RUN_KEYS, "cost") if name not in frame]
    if missing or not any(name in frame for name in MEASURES):
        raise InputError(
            f"the frame has no column {first_few(missing or ['evaluations or seconds'], 4)}; "
            "it needs method, instance, seed, cost, and evaluations or seconds"
        )
    if twice := [name for name in columns if (frame.columns == name).sum() > 1]:
        raise InputError(f"the frame has two columns named {twice[0]}")
    if frame.empty:
        raise InputError("the frame has no rows")
    given = (
        frame[[x for x in columns if x in frame]].reset_index(drop=True).reindex(columns=columns)
    )
    rows = given[["method", "instance"]].astype(object).map(lambda x: str(x).strip())
    for name in columns[2:]:
        if given[name].dtype.kind == "m" and name == "seconds":
            given[name] = given[name].dt.total_seconds()
        rows[name] = pd.to_numeric(given[name].astype(object), errors="coerce").astype(float)
    counts = rows[["seed", "evaluations"]]
    is_whole = counts.abs().le(2**53) & counts.mod(1).eq(0)
    sound = {
        "method": ("a name", given["method"].notna() & rows["method"].ne("")),
        "instance": ("a name", given["instance"].notna()),
        "seed": ("a whole number", is_whole["seed"]),
        "evaluations": ("a count", is_whole["evaluations"] & rows["evaluations"].ge(0)),
        "seconds": ("0 or more", rows["seconds"].between(0, math.inf, "left")),
        "cost": ("a number, or infinite if there was no solution", rows["cost"].notna()),
    }
    for name, (wanted, is_sound) in sound.items():
        _require(frame, name, wanted, is_sound | (given[name].isna() & (name in MEASURES)))
    # A log may call the first evaluation number 0.
    return rows.assign(seed=rows["seed"].astype(int), evaluations=rows["evaluations"].clip(lower=1))


def _require(frame: pd.DataFrame, name: str, wanted: str, is_sound: pd.Series) -> None:
    if not is_sound.all():
        row = is_sound.idxmin()
        raise InputError(
            f"in row {frame.index[row]} of the frame, {name} must be {wanted}, "
            f"not {frame[name].tolist()[row]!r}"
        )


def _records(key: Key, rows: pd.DataFrame, limits: dict[str, float], sign: int) -> Records:
    """Return a run's improvements within the limits, and its end. `sign` is −1 to maximize."""
    rows = rows.assign(cost=(sign * rows["cost"]).where(np.isfinite(rows["cost"]), math.inf))
    counted = [name for name in MEASURES if rows[name].notna().any()]
    if not counted or rows[counted].isna().any(axis=None):
        raise InputError(f"{_run(key)} needs its evaluations or its seconds in every row")
    spent = rows.drop_duplicates()[counted[0]]
    if spent[spent != spent.shift()].duplicated().any():
        log.warning(
            "%s comes back to %s that it had before; if it is several runs, give each its own seed",
            *(_run(key), counted[0]),
        )
    rows = rows.sort_values([*counted, "cost"], ascending=[*[True] * len(counted), False])
    if not rows[counted[-1]].is_monotonic_increasing:
        raise InputError(
            f"in {_run(key)} the seconds fall as the evaluations rise; count both from the start "
            "of the run, and give each run a seed of its own"
        )
    for name, limit in limits.items():
        if name not in counted:
            raise InputError(f"{_run(key)} has a budget in {name}, but no {name} in its rows")
        rows = rows[rows[name] <= limit]
    rows = rows.assign(cost=rows["cost"].cummin())
    if (rows := rows[np.isfinite(rows["cost"])]).empty:
        raise InputError(f"{_run(key)} has no cover within its budget")
    # Rows may share one count, as those of a population do. The last of them has the least cost.
    rows = pd.concat([rows, rows.tail(1).assign(**limits)]).drop_duplicates(counted[0], keep="last")
    rows = rows.assign(cost=sign * rows["cost"])
    return Records(*rows[[*Records._fields]].to_numpy(float).T).abridged()


def _run(key: Key) -> str:
    return "the run of {!r} on {!r} with seed {}".format(*key)


def _instance(name: str, held: pd.DataFrame) -> dict[str, Any]:
    """Return the facts of the instance that has this name in the study, or else in the catalog."""
    known = held.drop_duplicates("instance").set_index("instance") if len(held) else pd.DataFrame()
    others: dict[str, Any] = {}
    if name in known.index:
        fingerprint, rows, columns, best = known.loc[name, [*_OF_INSTANCE]]
        kind, maximize, against = known.loc[name].reindex(OF_OTHER_KINDS)
        if pd.notna(kind):
            against = against if pd.notna(against) else None
            others = dict(zip(OF_OTHER_KINDS, (kind, bool(maximize), against), strict=True))
    elif (own := knapsack_catalog.entries().get(name.lower())) and own.name == name:
        fingerprint, rows, columns, best = own.fingerprint, own.capacities, own.items, own.value
        others = dict(zip(OF_OTHER_KINDS, (Knapsack.kind, True, own.reference.title), strict=True))
    elif entry := catalog.entries().get(name):
        fingerprint, rows, columns, best = (getattr(entry, fact) for fact in _OF_INSTANCE)
    else:
        raise InputError(
            f"the study has no instance named {name!r}; sweep it first, or use one of these names: "
            f"{first_few(known.index, 8) or 'those of the catalog'}"
        )
    values = fingerprint, int(rows), int(columns), None if pd.isna(best) else float(best)
    return dict(zip(_OF_INSTANCE, values, strict=True)) | others


def _check_costs(new: dict[Key, Records], instances: dict[str, Any], held: pd.DataFrame) -> None:
    """Refuse a cost that no cover can have, and warn of one below the best known."""
    optima = {x.fingerprint: x.best_known for x in catalog.entries().values() if x.proved}
    bounds = held.groupby("instance")["lower_bound"].max().dropna() if len(held) else {}
    for key, records in new.items():
        cost, facts = records.cost[-1], instances[key[1]]
        bound = max(optima.get(facts["fingerprint"], 0), bounds.get(key[1], 0))
        if cost < bound * (1 - 1e-6):  # another library may add up in float32
            raise InputError(
                f"{_run(key)} costs {cost:.15g}, but no cover costs less than {bound:.15g}; "
                "give only the costs of solutions that cover every row"
            )
        if cost < (facts["best_known"] or 0):
            log.warning("%s beats the best-known cost; check that it covers every row", _run(key))


def _without_stored(
    new: dict[Key, Records], budget: dict[str, Any], held: pd.DataFrame, records: list[Records]
) -> dict[Key, Records]:
    """Leave out the runs that the study has. Refuse other runs under a name that it has."""
    settings = dict(zip(held["method"], held["settings"], strict=True))
    stored = dict(zip(held[RUN_KEYS].itertuples(index=False), records, strict=True))
    for key, own in new.items():
        if settings.get(key[0], ours := digest(_settings(key[0], budget))) != ours:
            raise InputError(
                f"the study has another method named {key[0]!r}, or this one with another budget; "
                "give these runs another name"
            )
        if key in stored and not np.array_equal(stored[key].cost, own.cost):
            raise InputError(
                f"the study already has {_run(key)}, with other costs; "
                "if the method was edited, give it another name"
            )
    return {key: own for key, own in new.items() if key not in stored}


def _warn_of_early_ends(new: dict[Key, Records]) -> None:
    lengths = [(len(own.improvements().cost), len(own.cost)) for own in new.values()]
    if all(a == b for a, b in lengths) and any(b > 1 for _, b in lengths):
        log.warning(
            "each run is taken to have ended with its last improvement, which flatters its "
            "expected running time; give add_runs the budget, as evaluations or time_limit"
        )


def _piece(
    name: str, instance: dict[str, Any], settings: dict[str, Any], runs: dict[int, Records]
) -> Piece:
    facts = {"format_version": FORMAT_VERSION, "instance": name, **instance, "settings": settings}
    facts |= dict.fromkeys(["lower_bound", "device", "evaluations"])
    facts |= {"versions": {"jaxbaoa": __version__}, "metrics": []}
    lengths = np.array([len(own.cost) for own in runs.values()])
    padded = [
        np.pad(own, ((0, 0), (0, lengths.max() - len(own.cost))), "edge") for own in runs.values()
    ]
    evaluations, seconds, history = np.stack(padded, axis=1)
    arrays = {"seeds": np.array([*runs]), "costs": history[:, -1], "iterations": lengths - 1}
    return Piece(
        facts, arrays | {"history": history, "evaluations": evaluations, "seconds": seconds}
    )
