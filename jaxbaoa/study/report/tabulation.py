"""The paper's tables, from a DataFrame of runs."""

import itertools
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from jaxbaoa._errors import InputError
from jaxbaoa.covering import catalog
from jaxbaoa.presets import PRESETS
from jaxbaoa.study.report import statistics
from jaxbaoa.study.runs import signs, warn_of_unequal_devices

_RIVALS = {"SCA": "sca", "PSA": "psa", "GWO": "gwo", "BGO": "go"}  # and their moves
_BUDGET = ("population", "iterations", "evaluations", "kernel")  # these make no other method
_ALL_PAIRS_UP_TO = 6  # methods; beyond that the leader is tested against each of the others


def tables(runs: pd.DataFrame, focus: str | None = None) -> dict[str, pd.DataFrame]:
    """Return the report's tables by their names.

    A figure that is not applicable or not published is `pandas.NA`. Published figures, in the
    columns that start with `paper`, stand only on the rows of the method that they are of.

    Args:
        runs: All or some rows of what `sweep` returns.
        focus: The method that the study is about. It is tested against each of the others.
    """
    if runs.empty:
        raise InputError("there are no runs to analyse; run the sweep first")
    warn_of_unequal_devices(runs)
    runs = with_rpd(runs)
    paper, best = _published(runs), best_rpd(runs)
    result = {
        "costs": _by_cell(runs, _costs, paper[["min", "max", "mean", "CV %", "best RPD"]]),
        "rpd": _by_cell(runs, _rpd, paper[["mean RPD", "95% low", "95% high", "CV of RPD"]]),
        "time": _by_cell(runs, _time, paper[["seconds an iteration", "no-progress iteration"]]),
        "comparison": comparison(best),
        "best": _by_cell(runs, _best, paper[["min", *_RIVALS]].rename(columns={"min": "BAOA"})),
        "published": comparison(_beside_published(runs, paper, best)),
        "tests": _tests(best, find_method(focus, runs)),
        "friedman": pd.DataFrame(
            [[*best.shape, *statistics.friedman(best.to_numpy(float))]],
            columns=["instances", "methods", "statistic", "p", "Kendall's W"],
        ),
    }
    return {name: _nullable(table) for name, table in result.items()}


def with_rpd(runs: pd.DataFrame) -> pd.DataFrame:
    """Add each run's RPD, against the best-known cost or else the best among these runs.

    The column `_sign` is as `signs` gives it, and `_hundred` is the change in cost that makes an
    RPD of 100. That is negative where larger is better. An objective's reference may well be
    0, and the change is then 1.
    """
    sign, others = signs(runs), runs.reindex(columns=["problem", "against"])

    def best_of(column: str) -> pd.Series:
        return sign * (sign * runs[column]).groupby(runs["instance"]).transform("min")

    known = best_of("best_known").astype(float)  # a user may have given an objective another since
    # An objective that computes in float32 can't come nearer to its reference than this.
    is_float32 = others["problem"].eq("binary") & (runs["cost"].astype("float32") == runs["cost"])
    rounds = is_float32.groupby(runs["instance"]).transform("all") & (known % 1 != 0)
    reference = known.mask(rounds, known.astype("float32").astype(float)).fillna(best_of("cost"))
    titles = others["against"].astype(object)
    against = titles.where(titles.notna(), "best known").where(known.notna(), "study's best")
    hundred = sign * reference.abs().mask(others["problem"].notna() & (reference == 0), 1)
    rpd = _deviation(runs["cost"], reference, hundred)
    return runs.assign(reference=reference, against=against, _sign=sign, _hundred=hundred, rpd=rpd)


def best_cost(cell: pd.DataFrame) -> float:
    """Return the best among the costs of some runs on one instance."""
    return float(cell["_sign"].iloc[0] * (cell["_sign"] * cell["cost"]).min())


def best_rpd(runs: pd.DataFrame) -> pd.DataFrame:
    """Tabulate instances × methods, for the instances on which every method has an RPD."""
    return runs.groupby(["instance", "method"], sort=False)["rpd"].min().unstack().dropna()


def comparison(best: pd.DataFrame) -> pd.DataFrame:
    """Rank the methods by their best RPDs. A shared first place is a win for each."""
    wins = best.eq(best.min(axis=1), axis=0)
    contest = best.shape[1] > 1 and len(best) > 0
    columns = {
        "instances": len(best),
        "mean best RPD": best.mean(),
        "wins": wins.sum() if contest else math.nan,
        "sole wins": wins[wins.sum(axis=1) == 1].sum() if contest else math.nan,
        "mean rank": best.rank(axis=1).mean() if contest else math.nan,
    }
    table = pd.DataFrame(columns, index=best.columns).sort_values("mean best RPD", kind="stable")
    return table.rename_axis("method").reset_index()


def find_method(name: str | None, runs: pd.DataFrame) -> str | None:
    """Find the method with this label, or else the only one whose label starts with these words."""
    methods = runs["method"].unique().tolist()
    if name is None or name in methods:
        return name
    if len(found := [method for method in methods if method.startswith(f"{name} ")]) == 1:
        return str(found[0])
    listing = ", ".join(map(repr, found or methods))
    fault = "fits several methods" if found else "is no method of this study"
    raise InputError(f"the focus {name!r} {fault}; choose from {listing}")


def pairs_to_test(methods: list[str], focus: str | None = None) -> list[tuple[str, str]]:
    """Return the pairs with the focus.

    Without one, all pairs, or if there are many, the leader's.
    """
    if focus is not None:
        return [(focus, other) for other in methods if other != focus and focus in methods]
    pairs = list(itertools.combinations(methods, 2))
    return pairs if len(methods) <= _ALL_PAIRS_UP_TO else pairs[: len(methods) - 1]


def pairs_left_out(methods: list[str], focus: str | None) -> int:
    """Count the pairs that would have been tested if another method had led."""
    return 0 if focus else math.comb(len(methods), 2) - len(pairs_to_test(methods))


def _nullable(table: pd.DataFrame) -> pd.DataFrame:
    kinds = {"f": "Float64", "O": "string"}
    return table.astype(
        {name: kinds.get(dtype.kind, dtype) for name, dtype in table.dtypes.items()}
    )


def _deviation(costs: pd.Series, reference: pd.Series, hundred: pd.Series) -> pd.Series:
    rpd = 100 * (costs - reference) / hundred.where(hundred != 0)
    return rpd.mask(costs == reference, 0).round(10)


def _published(runs: pd.DataFrame) -> pd.DataFrame:
    """Give the paper's figures the study's names, for instances with the same content."""
    paper = pd.read_csv(Path(__file__).parent / "data" / "paper.csv", index_col="instance")
    paper.index = paper.index.map(lambda name: catalog.entries()[name].fingerprint)
    fingerprints = runs.groupby("instance", sort=False)["fingerprint"].first()
    return paper.reindex(fingerprints).set_axis(fingerprints.index).astype(float)


def _beside_published(runs: pd.DataFrame, paper: pd.DataFrame, best: pd.DataFrame) -> pd.DataFrame:
    reference = runs.groupby("instance", sort=False)["reference"].first()
    names = {"min": "BAOA (published)"} | {name: f"{name} (published)" for name in _RIVALS}
    theirs = pd.DataFrame(
        {label: _deviation(paper[name], reference, reference) for name, label in names.items()}
    )
    both = best.join(theirs).dropna()
    return both if len(both) else both.iloc[:, :0]


def _by_cell(
    runs: pd.DataFrame, describe: Callable[[pd.DataFrame], dict[str, Any]], paper: pd.DataFrame
) -> pd.DataFrame:
    cells = runs.groupby(["instance", "method"], sort=False)
    table = pd.DataFrame([{"instance": i, "method": m, **describe(cell)} for (i, m), cell in cells])
    moves = table["method"].map(_published_moves(runs))
    for name, figures in paper.dropna(axis=1, how="all").items():
        is_theirs = moves == _RIVALS.get(str(name), "aoa")
        table[f"paper {name}"] = table["instance"].map(figures).where(is_theirs)
    return table


def _published_moves(runs: pd.DataFrame) -> dict[str, str]:
    """Return the move of each method that is otherwise as published.

    A missing setting counts as that.
    """
    found = {}
    for own in runs.drop_duplicates("method").to_dict("records"):
        given = {name: x for name, x in own.items() if not pd.isna(x) and name != "move"}
        preset = given.get("preset", "paper")
        if preset in PRESETS and PRESETS[preset].is_published and "code" not in given:
            usual = PRESETS[preset].defaults.items()
            if all(given.get(name, x) == x for name, x in usual if name not in _BUDGET):
                found[own["method"]] = own.get("move", "aoa")
    return found


def _costs(cell: pd.DataFrame) -> dict[str, Any]:
    costs = cell["cost"]
    return {
        "runs": len(costs),
        "min": costs.min(),
        "max": costs.max(),
        "mean": costs.mean(),
        "CV %": 100 * statistics.variation(costs.to_numpy()),
        "best RPD": cell["rpd"].min(),
        "reference": cell["reference"].iloc[0],
        "RPD against": cell["against"].iloc[0],
    }


def _rpd(cell: pd.DataFrame) -> dict[str, Any]:
    rpd = cell["rpd"].to_numpy()
    low, high = statistics.interval(rpd)
    return {
        "mean RPD": rpd.mean(),
        "95% low": low,
        "95% high": high,
        "CV of RPD": statistics.variation(rpd),
        "RPD against": cell["against"].iloc[0],
    }


def _time(cell: pd.DataFrame) -> dict[str, Any]:
    done, last = cell["iterations_done"], cell["last_improvement"]
    return {
        "seconds a run": cell["seconds"].mean(),
        "seconds an iteration": (cell["seconds"] / (done + 1)).mean(),
        "no-progress iteration": last.mean(),
        "stagnation ratio": (last / done.where(done > 0)).mean(),
    }


def _best(cell: pd.DataFrame) -> dict[str, Any]:
    return {
        "best cost": best_cost(cell),
        "best RPD": cell["rpd"].min(),
        "RPD against": cell["against"].iloc[0],
    }


def _tests(best: pd.DataFrame, focus: str | None) -> pd.DataFrame:
    methods = comparison(best)["method"].tolist()
    pairs = pairs_to_test(methods, focus)
    table = pd.DataFrame(
        [
            [a, b, len(best), *statistics.paired((best[a] - best[b]).to_numpy(float))]
            for a, b in pairs
        ],
        columns=[
            "method",
            "against",
            "instances",
            "Shapiro-Wilk p",
            "Lilliefors p",
            "test",
            "p",
            "effect",
            "effect size",
        ],
    )
    table.insert(
        7, "Holm p", statistics.holm(table["p"].to_numpy(float), pairs_left_out(methods, focus))
    )
    return table
