"""`report`: one self-contained page, with its tables and figures as files beside it."""

import base64
import io
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jinja2
import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure

from jaxbaoa._files import write_atomically
from jaxbaoa._warnings import ignoring
from jaxbaoa._wording import counted
from jaxbaoa.options import Values
from jaxbaoa.solver.pictures import STYLE
from jaxbaoa.study import formatting, runs
from jaxbaoa.study.report import settings, tabulation, verdict
from jaxbaoa.study.report.contest import Contest, Words
from jaxbaoa.study.report.curve_figures import CurveFigures, anytime, chosen, has_a_trend
from jaxbaoa.study.report.curves import Curves
from jaxbaoa.study.report.figures import Figures, can_differ_in_rank, critical_differences
from jaxbaoa.study.report.panels import MOST_METHODS, MOST_PANELS
from jaxbaoa.study.report.results import Results
from jaxbaoa.study.store import MEASURES, OUTSIDE, Piece, Store

_FORMAT_VERSION = 1  # of the page
_CAPTIONS = {
    "standings": "Mean RPD, rank and time of each method",
    "settings": "The settings in which the methods differ",
    "wins": "Wins, ties and losses",
    "comparison": "Best runs compared",
    "published": "Beside the methods of Crawford et al. (2025)",
    "tests": "Normality and paired tests",
    "friedman": "Friedman's test",
    "costs": "{Cost}s",
    "rpd": "Mean RPD",
    "time": "Time and stagnation",
    "best": "Best {cost}s",
    "instance-tests": "The test on each instance",
    "running-times": "Expected running times",
}
_WITH_BUDGETS = ("comparison", "tests", "wins")


def report(folder: str | os.PathLike[str], focus: str | None = None) -> Path:
    """Write `report.html`, `tables/` and `figures/` into a study's folder, and return the page.

    Args:
        folder: The study's folder.
        focus: The method that the study is about. The verdict and the tests compare it with each of
            the others, and every figure shows it. By default it is the best method.
    """
    store, curves, stored = Store(Path(folder)), Curves(), dict[str, Values]()
    study = runs.frame(store, _noting_settings(curves.watch(store.pieces()), stored))
    tables = {name: _as_shown(table) for name, table in tabulation.tables(study, focus).items()}
    contest = Contest(tabulation.with_rpd(study), tabulation.find_method(focus, study))
    options = settings.as_text(study, stored, store).loc[contest.featured]
    tables["settings"] = settings.differing(options)
    by_instance = contest.by_instance()
    tables |= {"standings": contest.standings(), "wins": contest.tally(by_instance)}
    tables |= {"instance-tests": by_instance, "running-times": contest.running_times(curves)}
    for name in ("tables", "figures"):
        (store.folder / name).mkdir(exist_ok=True)
    shown = {name: _table(name, table, contest, store.folder) for name, table in tables.items()}
    results = Results(contest.runs, contest.featured, contest.words)
    _write_table(store.folder, "results", results.frame(), results.to_latex())
    # A name that the font can't show stands in full in the tables.
    with mpl.rc_context(STYLE), ignoring("Glyph .* missing"):
        drawn = _figures(contest, tables["comparison"], curves)
        figures = {
            name: _figure(name, figure, shows, store.folder) for name, figure, shows in drawn
        }
    spent = study["seconds" if contest.measure == "seconds" else "evaluations_done"]
    uncounted = study["method"][spent.isna()].unique().tolist()
    loader = jinja2.FileSystemLoader(Path(__file__).parent / "data")
    pages = jinja2.Environment(
        loader=loader, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined
    )
    text = pages.get_template("page.html").render(
        name=store.folder.resolve().name,
        format_version=_FORMAT_VERSION,
        findings=verdict.findings(contest),
        warnings=verdict.warnings(contest),
        caveats=list(_caveats(store, contest.runs, contest.words)),
        facts=list(_facts(study, settings.shared(options))),
        words=contest.words,
        measure=contest.measure,
        uncounted=uncounted and verdict.listed(uncounted),
        budgets=verdict.listed(list(dict.fromkeys(contest.budgets.values())), word="or"),
        subject=contest.subject,
        focus=contest.focus,
        results=results,
        most_methods=MOST_METHODS,
        most_panels=MOST_PANELS,
        tables=shown,
        figures=figures,
        metrics=list(curves.metrics),
    )
    write_atomically(store.folder / "report.html", text.encode())
    return store.folder / "report.html"


def _noting_settings(pieces: Iterator[Piece], stored: dict[str, Values]) -> Iterator[Piece]:
    for piece in pieces:
        stored[piece.cell[1]] = piece.facts["settings"]
        yield piece


def _as_shown(table: pd.DataFrame) -> pd.DataFrame:
    """`paper` is also a preset, so its columns are renamed. Those with no figure are dropped."""
    theirs = [name for name in table if name.startswith("paper ")]
    names = {name: formatting.PUBLISHED + name.removeprefix("paper ") for name in theirs}
    return table.drop(columns=[x for x in theirs if table[x].isna().all()]).rename(columns=names)


def _figures(
    contest: Contest, ranking: pd.DataFrame, curves: Curves
) -> Iterator[tuple[str, Figure | None, bool]]:
    """Yield each figure's name, the figure if it applies, and whether it shows anything."""
    figures, runs = Figures(contest, ranking), contest.runs
    subject = runs[runs["method"] == contest.subject]
    varying = (runs.groupby(["instance", "method"])["cost"].nunique() > 1).sum()
    yield "critical-differences", critical_differences(contest), can_differ_in_rank(contest)
    yield "comparison", figures.comparison(), ranking["mean best RPD"].nunique() > 1
    yield "heatmaps", figures.heatmaps(), runs["rpd"].nunique() > 1
    yield "rpd-by-method", figures.boxes_by_method(), runs["rpd"].nunique() > 1
    yield (
        "rpd-by-instance",
        figures.boxes_by_instance(),
        subject[["instance", "rpd"]].nunique().min() > 1,
    )
    yield "rpd-against-cv", figures.rpd_against_cv(), varying > 1
    yield "choices", chosen(contest, curves), True
    for name, figure in _curve_figures(contest, curves):
        yield name, figure, has_a_trend(figure)


def _curve_figures(contest: Contest, curves: Curves) -> Iterator[tuple[str, Figure | None]]:
    figures = CurveFigures(contest, curves)
    yield "convergence", figures.convergence()
    yield "exploration", figures.exploration()
    yield "time", figures.time()
    for measure in MEASURES:
        yield f"anytime-{measure}", anytime(contest, curves, measure)
    for number, name in enumerate(curves.metrics, 1):
        yield f"metric-{number}", figures.metric(name)


def _table(name: str, table: pd.DataFrame, contest: Contest, folder: Path) -> Any:
    cost = contest.words.cost
    caption = _CAPTIONS[name].format(cost=cost, Cost=cost.capitalize())
    table = table.rename(columns={"best cost": f"best {cost}"})
    _write_table(folder, name, table, formatting.to_latex(table, caption))
    if name in _WITH_BUDGETS:
        table = table.assign(budget=table["method"].map(contest.budgets))
        if "against" in table:
            table["its budget"] = table["against"].map(contest.budgets)
    return caption, *formatting.to_text(table)


def _write_table(folder: Path, name: str, table: pd.DataFrame, latex: str) -> None:
    write_atomically(folder / "tables" / f"{name}.csv", formatting.to_csv(table).encode())
    write_atomically(folder / "tables" / f"{name}.tex", latex.encode())


def _figure(
    name: str, figure: Figure | None, shows_anything: bool, folder: Path
) -> tuple[str, int] | None:
    """Write its files. For the page, return the picture in base 64 and its width, or None."""
    paths = [folder / "figures" / f"{name}.{kind}" for kind in ("pdf", "png")]
    if figure is None:
        for path in paths:
            path.unlink(missing_ok=True)  # it would show an earlier state of the study
        return None
    for path in paths:
        figure.savefig(file := io.BytesIO(), format=path.suffix[1:], dpi=150)
        write_atomically(path, file.getvalue())
    if not shows_anything:
        return None
    return base64.b64encode(file.getvalue()).decode(), round(105 * figure.get_figwidth())


def _facts(study: pd.DataFrame, shared: dict[str, str]) -> Iterator[str]:
    sizes = len(study), study["method"].nunique(), study["instance"].nunique()
    yield "The study has {} of {} on {}.".format(
        *map(counted, sizes, ("run", "method", "instance"))
    )
    if alike := [f"{name} {value}" for name, value in shared.items()]:
        yield f"All have {verdict.listed(alike, len(alike))}."
    if len(own := study[study["code"] != OUTSIDE]):
        ours, jax = (", ".join(own[f"{name}_version"].unique()) for name in ("jaxbaoa", "jax"))
        yield f"It was run with jaxbaoa {ours} and JAX {jax}."


def _caveats(store: Store, study: pd.DataFrame, words: Words) -> Iterator[str]:
    counts = study.groupby(["instance", "method"]).size()
    if unknown := study["instance"][study["against"] == "study's best"].unique().tolist():
        yield f"No best-known {words.cost} is on record for {verdict.listed(unknown, 6)}."
    for title, own in study[study["best_known"].notna()].groupby("against")["instance"]:
        if title != "best known":
            names = verdict.listed(own.unique().tolist(), 3)
            yield f"For {names}, the reference is instead: {title}."
    is_zero = (study["reference"] == 0) & (study["_hundred"] != 0)
    if zero := study["instance"][is_zero].unique().tolist():
        yield f"On {verdict.listed(zero, 6)} the reference is 0, so RPD is 100 times the distance."
    if counts.nunique() > 1 or len(counts) < counts.unstack().size:
        best = f"best {words.cost}"
        yield f"Some methods or instances have more runs than others, which favours their {best}."
    if rivals := study["method"][study["code"] == OUTSIDE].unique().tolist():
        yield (
            f"The runs of {verdict.listed(rivals)} were added from outside. Their {words.cover}s "
            "are unchecked, and their times may be of another machine."
        )
    for path in sorted(store.damaged):
        yield f"{path.name} is damaged, and left out."
