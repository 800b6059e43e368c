"""Tables as CSV, as LaTeX, and for a page. Text from users stays text in each."""

import csv
import io
import textwrap
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from jaxbaoa._wording import no_formula
from jaxbaoa.vocabulary.numbers import plain_number

NOT_APPLICABLE = "not applicable"
NA = "n/a"  # the same, where space is short
PUBLISHED = "published "  # starts the name of a column of published figures

_LATEX = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {character: f"{{{character}}}" for character in "[]*"}  # special right after a row's end
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "\n": " ", "\r": " "}
)
_LINE_BREAK = r"\\"
_COSTS = ("min", "max", "best cost", "best value", "reference")  # shown in full


def to_csv(table: pd.DataFrame, missing: str = NOT_APPLICABLE) -> str:
    """Write numbers in full.

    Text that a spreadsheet would run as a formula gets a leading quote.
    """
    file = io.StringIO()
    csv.writer(file).writerows(
        _cells(table, no_formula, lambda x, _: str(plain_number(x)), missing)
    )
    return file.getvalue()


def to_latex(table: pd.DataFrame, caption: str) -> str:
    _, *rows = _cells(table, latex, _rounded, NA)
    head = latex_row(latex_heading(name, 10) for name in table.columns)
    alignment = "".join("r" if numeric else "l" for numeric in _numeric(table))
    return longtable(alignment, caption, [head], list(map(latex_row, rows)))


def longtable(alignment: str, caption: str, head: list[str], body: list[str]) -> str:
    """Return a LaTeX table from its lines.

    Its head repeats on every page, and its caption doesn't.
    """
    head = [r"\toprule", *head, r"\midrule"]
    return "\n".join(
        [
            r"% Needs \usepackage{booktabs,longtable}",
            r"{\footnotesize\setlength{\tabcolsep}{3pt}",
            rf"\begin{{longtable}}{{{alignment}}}",
            rf"\caption{{{latex(caption)}}} \\",
            *(*head, r"\endfirsthead", *head, r"\endhead", *body, r"\bottomrule"),
            "\\end{longtable}}\n",
        ]
    )


def latex(text: str) -> str:
    return text.translate(_LATEX)


def latex_row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def latex_heading(text: str, width: int) -> str:
    """Break a heading into lines of about `width` characters, to keep its column narrow."""
    lines = textwrap.wrap(text, width, break_long_words=False)
    return rf"\shortstack{{{_LINE_BREAK.join(map(latex, lines))}}}" if lines[1:] else latex(text)


def to_text(table: pd.DataFrame) -> tuple[list[str], list[list[str]], list[bool]]:
    """Return the header, the rows, and which columns are numbers. A template escapes them."""
    header, *rows = _cells(table, str, _rounded)
    return header, rows, _numeric(table)


def _cells(
    table: pd.DataFrame,
    text: Callable[[str], str],
    number: Callable[[float, str], str],
    missing: str = NOT_APPLICABLE,
) -> Iterator[list[str]]:
    def cell(value: Any, column: str) -> str:
        if pd.isna(value):
            is_unpublished = column.startswith(PUBLISHED) and missing == NOT_APPLICABLE
            return "not published" if is_unpublished else missing
        if isinstance(value, float | np.floating):
            return number(float(value), column)
        return text(value) if isinstance(value, str) else str(value)

    yield [text(column) for column in table.columns]
    for row in table.itertuples(index=False):
        yield list(map(cell, row, table.columns))


def _rounded(value: float, column: str) -> str:
    if column.removeprefix(PUBLISHED) in _COSTS or float(value).is_integer():
        return f"{value:.15g}"
    return f"{value:.2f}" if abs(value) >= 1 else f"{value:.3g}"


def _numeric(table: pd.DataFrame) -> list[bool]:
    return [pd.api.types.is_numeric_dtype(dtype) for dtype in table.dtypes]
