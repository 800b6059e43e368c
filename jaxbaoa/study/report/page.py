"""`report`: one self-contained page, with its tables and figures as files beside it."""

import base64
import html
import io
import os
import warnings
from collections.abc import Callable
from pathlib import Path

import matplotlib as mpl
import pandas as pd
from matplotlib.figure import Figure

from jaxbaoa._files import write_atomically
from jaxbaoa.study import export, runs
from jaxbaoa.study.report import tabulation
from jaxbaoa.study.report.curves import Curves
from jaxbaoa.study.report.figures import MOST_METHODS, MOST_PANELS, STYLE, Figures
from jaxbaoa.study.store import FORMAT_VERSION, Store

_SOME = (
    f"Means over runs; at most {MOST_PANELS} instances, evenly spread, "
    f"and {MOST_METHODS} leading methods."
)
_TABLES = {
    "comparison": (
        "Comparison (Table 13)",
        "Over the instances that every method ran. A tie is a win for each.",
    ),
    "published": (
        "Beside the published methods",
        "Recomputed from the costs in Tables 8, 9 and 14, where the paper has all five.",
    ),
    "tests": (
        "Normality and paired tests (Tables 15 and 16)",
        "On the instances' differences in best RPD. A negative effect favours the first method. "
        "With more than six methods, the leader is tested against each of the others.",
    ),
    "friedman": ("Friedman test", "It needs three methods, two instances and a difference."),
    "costs": ("Costs (Tables 8 and 9)", "The paper's columns are those of its BAOA."),
    "rpd": (
        "Mean RPD (Tables 10 and 11)",
        "With Student's 95% interval. The paper's columns are for V3-ELIT.",
    ),
    "time": (
        "Time and stagnation (Table 12)",
        "Times are for one core or device, compilation apart.",
    ),
    "best": (
        "Best costs (Table 14)",
        "Beside the best costs that the paper gives for each method.",
    ),
}
_FIGURES: dict[str, tuple[Callable[[Figures], Figure], str, str]] = {
    "comparison": (Figures.comparison, "Methods compared", "Lower is better, except for wins."),
    "heatmaps": (
        Figures.heatmaps,
        "Transfer functions and rules",
        f"Lighter is better. At most {MOST_PANELS} panels.",
    ),
    "rpd-by-method": (
        Figures.boxes_by_method,
        "RPD by method",
        "Boxes span the quartiles of all runs.",
    ),
    "rpd-by-instance": (Figures.boxes_by_instance, "RPD by instance", "The leading method."),
    "convergence": (Figures.convergence, "Convergence", _SOME),
    "exploration": (
        Figures.exploration,
        "Exploration and exploitation",
        "The leading method's diversity, relative to its largest so far.",
    ),
    "time": (Figures.time, "Time per iteration", _SOME),
    "rpd-against-cv": (
        Figures.rpd_against_cv,
        "Quality against stability",
        "A mark for each instance and leading method.",
    ),
}
_CSS = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff;
       max-width: 1180px; margin: 2em auto; padding: 0 1em; overflow-wrap: anywhere; }
h2 { margin: 1.8em 0 0; font-size: 1.2em; } p { margin: .4em 0 .8em; } a { color: #0060a0; }
nav { columns: 3 18em; } nav a { display: block; } img { max-width: 100%; }
.scroll { max-height: 32em; overflow: auto; }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums; }
th, td { padding: .25em .6em; text-align: left; overflow-wrap: normal; } td { white-space: nowrap; }
.number { text-align: right; } tbody tr:nth-child(even) { background: #f3f5f7; }
th { position: sticky; top: 0; background: #e3e8ed; vertical-align: bottom; }
"""


def report(folder: str | os.PathLike[str]) -> Path:
    """Write `report.html`, `tables/` and `figures/` into a study's folder; return the page."""
    store, curves = Store(Path(folder)), Curves()
    study = runs.frame(curves.watch(store.pieces()))
    tables = tabulation.tables(study)
    for name in ("tables", "figures"):
        (store.folder / name).mkdir(exist_ok=True)
    shown = {}
    for name, (title, text) in _TABLES.items():
        shown[f"table-{name}"] = (
            title,
            text,
            _table(tables[name], title, store.folder / "tables" / name),
        )
    figures, drawn = Figures(tabulation.with_rpd(study), tables["comparison"], curves), {}
    with mpl.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the tables have such names in full
        for name, (draw, title, text) in _FIGURES.items():
            drawn[f"figure-{name}"] = (
                title,
                text,
                _figure(draw(figures), title, store.folder / "figures" / name),
            )
    sections = dict(list(shown.items())[:4]) | drawn | shown  # the long tables come last
    page = store.folder / "report.html"
    write_atomically(page, _page(store, study, sections).encode())
    return page


def _table(table: pd.DataFrame, title: str, stem: Path) -> str:
    write_atomically(stem.with_suffix(".csv"), export.to_csv(table).encode())
    write_atomically(stem.with_suffix(".tex"), export.to_latex(table, title).encode())
    if table.empty:
        return f"<p><em>{export.NOT_APPLICABLE}</em></p>"
    return f'<div class="scroll">{export.to_html(table)}</div>'


def _figure(figure: Figure, title: str, stem: Path) -> str:
    for kind in ("pdf", "png"):
        file = io.BytesIO()
        figure.savefig(file, format=kind, dpi=150)
        write_atomically(stem.with_suffix(f".{kind}"), file.getvalue())
    data, width = base64.b64encode(file.getvalue()).decode(), round(105 * figure.get_figwidth())
    return f'<img alt="{title}" width="{width}" src="data:image/png;base64,{data}">'


def _notes(store: Store, study: pd.DataFrame) -> list[str]:
    counts = study.groupby(["instance", "method"]).size()
    instances, methods = study["instance"].nunique(), study["method"].nunique()
    shared = ("preset", "move", "transfer", "rule", "population", "iterations", "time_limit")
    common = [
        f"{name} {study[name].iloc[0]}"
        for name in shared
        if study[name].notna().all() and study[name].nunique() == 1
    ]
    ours, jax = (", ".join(study[f"{name}_version"].unique()) for name in ("jaxbaoa", "jax"))
    notes = [
        f"{len(study):,} run(s) of {methods} method(s) on {instances} instance(s). "
        f"Shared by all: {', '.join(common) or 'nothing'}.",
        f"Made with jaxbaoa {ours} and JAX {jax}. Table numbers and published figures are "
        "those of Crawford et al. 2025, doi:10.3390/math13193129.",
    ]
    if unknown := study["instance"][study["best_known"].isna()].unique().tolist():
        notes.append(
            f"With no best-known cost, RPD is against the study's best for: {', '.join(unknown)}."
        )
    if counts.nunique() > 1 or len(counts) < instances * methods:
        notes.append(
            "The numbers of runs differ between instances or methods. "
            "More runs favour a method's best cost."
        )
    return notes + [
        f"Left out because it is damaged: {path.name}." for path in sorted(store.damaged)
    ]


def _page(store: Store, study: pd.DataFrame, sections: dict[str, tuple[str, str, str]]) -> str:
    title = html.escape(f"Study {store.folder.resolve().name}")
    return "\n".join(
        [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta name="format_version" content="{FORMAT_VERSION}">',
            f"<title>{title}</title><style>{_CSS}</style></head><body><h1>{title}</h1>",
            *(f"<p>{html.escape(note)}</p>" for note in _notes(store, study)),
            "<nav>",
            *(f'<a href="#{name}">{heading}</a>' for name, (heading, _, _) in sections.items()),
            "</nav>",
            *(
                f'<h2 id="{name}">{h}</h2><p>{text}</p>{body}'
                for name, (h, text, body) in sections.items()
            ),
            "</body></html>",
        ]
    )
