"""The figure of what selectors chose."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from jaxbaoa.options import choices
from jaxbaoa.study.report.contest import Contest
from jaxbaoa.study.report.curves import Curves
from jaxbaoa.study.report.drawing import COLOURS, MOST_METHODS, WIDTH, short

_HATCHES = ("", "//", "..", "", "xx")  # so that the rules differ in more than their colour


def chosen(contest: Contest, curves: Curves) -> Figure | None:
    """For each selector, how often it chose each pair, and each rule as the run went on."""
    keys = contest.runs.groupby("method")["settings"].first()
    methods = [method for method in contest.featured if keys[method] in curves.choices]
    counts = {method: curves.choices[keys[method]] for method in methods[:MOST_METHODS]}
    if not (counts := {method: own for method, own in counts.items() if own.any()}):
        return None
    figure = Figure((WIDTH, 0.4 + 2.1 * len(counts)), layout="constrained")
    rows = figure.subplots(len(counts), 2, squeeze=False, width_ratios=(3, 2))
    for (left, right), (method, own) in zip(rows, counts.items(), strict=True):
        _pairs(left, own.sum(axis=0))
        left.set_title(f"{short(method)}: share of each pair (%)")
        _rules(right, own.sum(axis=1))
    figure.legend(*right.get_legend_handles_labels(), loc="outside upper right", ncols=5)
    return figure


def _pairs(ax: Axes, counts: np.ndarray) -> None:
    """From the counts for each transfer function and rule."""
    width = 16 if counts[8:].any() else 8
    shares = 100 * counts[:width].T / counts.sum()
    top = max(shares.max(), 200 / shares.size)  # so that even shares look pale
    ax.imshow(shares, cmap="Blues", vmin=0, vmax=top, aspect="auto")
    for (i, j), share in np.ndenumerate(shares):
        ink = "white" if share > 0.6 * top else "black"
        ax.text(j, i, f"{share:.1f}", ha="center", va="center", color=ink, fontsize=7)
    ax.set_yticks(range(len(shares)), choices("rule"))
    ax.set_xticks(range(width), [*choices("transfer")][:width])


def _rules(ax: Axes, counts: np.ndarray) -> None:
    """From the counts for each stretch of a run and rule."""
    shares = 100 * counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    width, below = 100 / len(shares), shares.cumsum(axis=1) - shares
    for k, rule in enumerate(choices("rule")):
        bars = width * (np.arange(len(shares)) + 0.5), shares[:, k], width, below[:, k]
        ax.bar(*bars, label=rule, color=COLOURS[k], hatch=_HATCHES[k], edgecolor="white", lw=0)
    ax.set(xlim=(0, 100), ylim=(0, 100), xlabel="part of the run (%)", ylabel="share (%)")
