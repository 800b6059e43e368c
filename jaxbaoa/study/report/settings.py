"""The settings in which a study's methods differ, and those that they share."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from jaxbaoa.options import OPTIONS, Values
from jaxbaoa.study.store import OUTSIDE, Store
from jaxbaoa.study.variants import Notes

# These are shown even if the methods that have them agree, as long as some method has none.
_DEFINING = ("preset", "move", "transfer", "rule", "selector")
_VERSIONS = ("revision", "code", "progress")
_UNSET = {"mu": "random", "patience": "default", "revision": "1", "progress": "iterations"}


def as_text(runs: pd.DataFrame, stored: Mapping[str, Values], store: Store) -> pd.DataFrame:
    """Tabulate methods × settings, from the settings that are `stored` under each digest.

    A setting that a method lacks, or that can't affect it, is missing.
    """
    rows: dict[str, dict[str, str]] = {}
    for (method, key), own in runs.groupby(["method", "settings"]):
        settings = stored[key]
        if settings["code"] == OUTSIDE:
            budget = {
                name: _text(name, settings[name])
                for name in ("evaluations", "time_limit", "target")
            }
            rows[method] = {"preset": "from outside", **budget}
        else:
            settings = {**settings, "iterations": _iterations(settings, own)}
            texts, other = _own(settings, store.notes(key)), rows.get(method, {})
            both = {k: f"{other[k]} or {x}" for k, x in texts.items() if other.get(k, x) != x}
            rows[method] = other | texts | both  # each kind of problem has its own defaults
    table = pd.DataFrame.from_dict(rows, orient="index", dtype=object)
    return table[[name for name in dict.fromkeys(["preset", *OPTIONS, *table]) if name in table]]


def differing(table: pd.DataFrame) -> pd.DataFrame:
    """Return the part of `as_text`'s table in which the methods differ.

    It is empty for one method.
    """

    def differs(name: str) -> bool:
        if name in _VERSIONS:  # only a change is news: the other columns tell the rest
            others = table.drop(columns=[*_VERSIONS], errors="ignore").fillna("")
            return bool(table[name].groupby(others.agg(tuple, axis=1)).nunique().max() > 1)
        is_own = name not in OPTIONS  # such an option is stored only where it was set
        return table[name].nunique(dropna=not is_own and name not in _DEFINING) > 1

    names = [name for name in table if differs(name)]
    return table[names].iloc[: len(table) * bool(names)].rename_axis("method").reset_index()


def shared(table: pd.DataFrame) -> dict[str, str]:
    """Return the main settings that all methods have alike."""
    main = (*_DEFINING, "repair", "prune", "population", "iterations")
    alike = (name for name in main if name in table and table[name].nunique(dropna=False) == 1)
    return {name: table[name].iloc[0] for name in alike}


def _iterations(settings: Values, runs: pd.DataFrame) -> int | str:
    """Some presets store them only if the user gave them."""
    if settings["iterations"] is not None:
        return int(settings["iterations"])
    if settings["time_limit"] is not None and "evaluations" not in settings:
        return "no limit"
    done = runs["iterations_done"]
    return int(done.max()) if done.nunique() == 1 and "patience" not in settings else "default"


def _own(settings: Values, notes: Notes) -> dict[str, str]:
    """Stored settings leave out some options that have their default."""
    defaults = dict.fromkeys(["improve", "evaluations", "revision", "progress"])
    renamed = {role: name for role, name in notes.names.items() if role != "preset"}
    values = {**defaults, **settings, **renamed}
    return {
        name: _text(name, x) for name, x in values.items() if name not in (*notes.inert, "problem")
    }


def _text(name: str, value: Any) -> str:
    if value is None:
        return _UNSET.get(name, "none")
    if isinstance(value, bool):
        return "on" if value else "off"
    return f"{value:.10g}" if isinstance(value, float) else str(value)
