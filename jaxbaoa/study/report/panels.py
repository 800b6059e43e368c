"""What the report's figures share. Lines differ in their dashes as well as their colours."""

import itertools
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxbaoa.solver.pictures import COLOURS
from jaxbaoa.study.formatting import NOT_APPLICABLE

MOST_METHODS, MOST_PANELS = 6, 12

DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (1, 3)))
MARKERS = "os^Dvx"
WIDTH = 9.0


def panels(count: int, height: float, across: int) -> tuple[Figure, list[Axes]]:
    width = 6.0 if count == 1 < across else WIDTH
    across = min(across, count)
    down = -(-count // across)
    figure = Figure((width, height * down + 0.3), layout="constrained")
    return figure, [figure.add_subplot(down, across, k + 1) for k in range(count)]


def line(ax: Axes, x: Any, values: Any, k: int, label: str) -> None:
    marker = MARKERS[k] if np.isfinite(values).sum() == 1 else ""
    # The space keeps a label that starts with an underscore in the legend.
    ax.plot(
        x,
        values,
        color=COLOURS[k],
        linestyle=DASHES[k],
        marker=marker,
        label=" " + short(label),
        linewidth=1.3,
    )


def with_legend(figure: Figure, axes: list[Axes]) -> Figure:
    lines = {
        (str(own.get_label()), str(own.get_color())): own
        for own in itertools.chain(*(ax.lines for ax in axes))
    }
    if lines:
        figure.legend(handles=list(lines.values()), loc="outside upper center", ncols=3)
    for ax in axes:
        if not any(np.isfinite(np.asarray(own.get_ydata(), float)).any() for own in ax.lines):
            not_applicable(ax)
    return figure


def compress(ax: Axes, axis: str, room: float = 1.3) -> None:
    """Make an axis linear up to 1 and logarithmic above, if its RPDs span orders of magnitude."""
    low, high = getattr(ax.dataLim, f"interval{axis}")
    if high > 30:
        getattr(ax, f"set_{axis}scale")("symlog", linthresh=1, linscale=0.5)
        getattr(ax, f"set_{axis}lim")(min(low, 0) - 0.1, high * room)
        getattr(ax, f"{axis}axis").set_major_formatter("{x:g}")


def fit_rpd(ax: Axes, top: float) -> None:
    """Let the y axis end a little above the RPD `top`. A long one is logarithmic above 1."""
    top = max(top, 0.05)
    if top > 5:
        ax.set_yscale("symlog", linthresh=1, linscale=1)
        ax.yaxis.set_major_formatter("{x:g}")
    ax.set_ylim(min(ax.dataLim.y0, 0) - 0.04 * min(top, 2.5), top * (1.5 if top > 5 else 1.2))


def not_applicable(ax: Axes) -> None:
    ax.text(0.5, 0.5, NOT_APPLICABLE, transform=ax.transAxes, ha="center", va="center")


def short(text: str) -> str:
    """Shorten a long name. It keeps both ends, which is where names tend to differ."""
    return text if len(text) <= 40 else f"{text[:19]}…{text[-20:]}"
