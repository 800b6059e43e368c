"""The README's picture: cost against time on two real problems, beside the peers.

python -m benchmarks.picture
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import jaxbaoa as jb
from benchmarks import peers, real
from benchmarks.harness import isolated

PROBLEMS = {"sasd9imp2": "Airline crews", "cvrp-X-n573-k30": "Vehicle routes"}
STYLES = {
    "jaxbaoa auto": {"color": "#0072B2", "linewidth": 2.6, "drawstyle": "steps-post"},
    "jaxbaoa paper": {"color": "#56B4E9", "linestyle": "--", "drawstyle": "steps-post"},
    "pycft": {"color": "#D55E00", "marker": "o"},
    "HiGHS": {"color": "#555555", "marker": "s", "linestyle": ":"},
}


def curves(name: str) -> dict[str, np.ndarray]:
    """Rows of seconds and costs. A peer starts anew for each of its points."""
    problem, found = real.load(name), {}
    for preset in ("auto", "paper"):
        result = jb.solve(problem, preset=preset, time_limit=real.SECONDS, iterations=10**9)
        found[f"jaxbaoa {preset}"] = np.c_[result.iteration_seconds[0].cumsum(), result.history[0]]
    outcomes = {
        "pycft": [peers.pycft(problem, time_limit=limit) for limit in (1, 3, real.SECONDS)],
        "HiGHS": [peers.highs(problem, limit) for limit in (3, real.SECONDS)],
    }
    return found | {k: np.array([[x.seconds, x.cost] for x in own]) for k, own in outcomes.items()}


if __name__ == "__main__":
    entries, figure = real.entries(), Figure((9, 3.3), layout="constrained")
    for ax, (name, title) in zip(figure.subplots(1, 2, sharey=True), PROBLEMS.items(), strict=True):
        for label, points in isolated(curves, name, cores=1)[0].items():
            above = 100 * (points[:, 1] / int(entries[name]["best_known"]) - 1)
            ax.plot(points[:, 0], above, label=label, **STYLES[label])
        ax.set_yscale("symlog", linthresh=0.01, linscale=0.4)
        ax.set(title=f"{title} ({name})", xlabel="seconds on one core", ylim=(-0.002, 900))
        ax.set_xlim(left=0)
        ax.yaxis.set_major_formatter("{x:g}%")
        ax.spines[["top", "right"]].set_visible(False)
    figure.axes[0].set_ylabel("above the best-known cost\n(lower is better)")
    figure.legend(*ax.get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(Path(__file__).parents[1] / "docs" / "race.png", dpi=110)
