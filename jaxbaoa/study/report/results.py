"""The field's usual table: instances against each method's best, mean and RPD."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from jaxbaoa.study import formatting
from jaxbaoa.study.report.contest import Words
from jaxbaoa.study.report.tabulation import best_cost

_CAPTION = (
    "Each method's best and mean {cost} over its runs, and the RPD of its best {cost} in percent. "
    "The {lowest} of each kind in a row is bold."
)
_FIGURES = ("best", "mean", "RPD")
_METHODS_A_TABLE = 3  # more would not fit the width of a page


class Cell(NamedTuple):
    text: str
    is_best: bool = False


class Results:
    """The table of runs that have the columns of `with_rpd`, in order of `methods`."""

    figures = _FIGURES

    def __init__(self, runs: pd.DataFrame, methods: Sequence[str], words: Words) -> None:
        self.methods, self.caption = list(methods), _CAPTION.format(**words._asdict())
        self._signs = runs.groupby("instance")["_sign"].first()
        self._references = runs.groupby("instance", sort=False)["reference"].first()
        cells = runs.groupby(["instance", "method"])
        each = cells[["_sign", "cost"]].apply(best_cost), cells["cost"].mean(), cells["rpd"].min()
        self._values = {
            name: values.unstack().reindex(index=self._references.index, columns=self.methods)
            for name, values in zip(_FIGURES, each, strict=True)
        }

    def frame(self) -> pd.DataFrame:
        """Return the figures in full, with a column for each method and figure."""
        columns = {f"{m} {name}": self._values[name][m] for m in self.methods for name in _FIGURES}
        return pd.DataFrame({"reference": self._references} | columns).reset_index()

    def rows(self) -> Iterator[list[Cell]]:
        """Yield an instance's name and reference cost, and then the methods' figures."""
        for instance, reference in self._references.items():
            sign = self._signs[instance]
            figures = [_cells(self._values[name].loc[instance], name, sign) for name in _FIGURES]
            yield [Cell(str(instance)), Cell(_shown(reference, "best")), *_by_method(figures)]

    def last_row(self) -> list[Cell]:
        """Return each method's mean RPD, over the instances on which all have one."""
        blanks = [Cell("")] * len(self.methods)
        means = _cells(self._values["RPD"].dropna().mean(), "RPD")
        return [Cell("mean"), Cell(""), *_by_method([blanks, blanks, means])]

    def to_latex(self) -> str:
        starts = range(0, len(self.methods), _METHODS_A_TABLE)
        rows, last = list(self.rows()), self.last_row()
        return "".join(self._latex_part(first, rows, last) for first in starts)

    def _latex_part(self, first: int, rows: list[list[Cell]], last: list[Cell]) -> str:
        """Return the table of a few methods. Bold still marks the best among all."""
        methods, width = self.methods[first : first + _METHODS_A_TABLE], len(_FIGURES)

        def line(row: list[Cell]) -> str:
            cells = [*row[:2], *row[2 + width * first :][: width * len(methods)]]
            texts = [(formatting.latex(cell.text), cell.is_best) for cell in cells]
            return formatting.latex_row(rf"\textbf{{{x}}}" if bold else x for x, bold in texts)

        names = (
            rf"\multicolumn{{{width}}}{{c}}{{{formatting.latex_heading(m, 24)}}}" for m in methods
        )
        rules = (rf"\cmidrule(lr){{{3 + width * k}-{5 + width * k}}}" for k in range(len(methods)))
        head = [
            formatting.latex_row(["", "", *names]),
            " ".join(rules),
            formatting.latex_row(["instance", "reference", *_FIGURES * len(methods)]),
        ]
        if len(methods) < len(self.methods):
            span = f"{first + 1} to {first + len(methods)}" if len(methods) > 1 else first + 1
            caption = f"{self.caption} Of {len(self.methods)} methods, this part has {span}."
        else:
            caption = self.caption
        body = [*map(line, rows), r"\midrule", line(last)]
        return formatting.longtable("lr" + "r" * width * len(methods), caption, head, body)


def _cells(values: pd.Series, figure: str, sign: int = 1) -> list[Cell]:
    """Draw one figure for each method. Rounding noise doesn't break a tie."""
    sign = 1 if figure == "RPD" else sign
    lowest = (least := (sign * values).min()) + 1e-12 * abs(least)
    return [Cell(_shown(x, figure), len(values) > 1 and sign * x <= lowest) for x in values]


def _by_method(figures: list[list[Cell]]) -> list[Cell]:
    return [cell for own in zip(*figures, strict=True) for cell in own]


def _shown(value: float, figure: str) -> str:
    if pd.isna(value):
        return formatting.NA
    if figure == "best":
        return f"{value:.12g}"
    return f"{value:.2f}" if figure == "RPD" or abs(value) >= 1 else f"{value:.4g}"
