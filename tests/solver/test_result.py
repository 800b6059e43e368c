"""A result in a notebook."""

import sys
import types

import numpy as np
import pytest
from matplotlib.figure import Figure

import jaxbaoa as jb
from tests.helpers import CLIMB, SMALL, random_problem


@pytest.fixture
def shown(monkeypatch):
    """The HTML that a notebook is given."""
    display, found = pytest.importorskip("IPython.display"), []

    def show(content, **_):
        found.append(content.data)
        return types.SimpleNamespace(update=show)

    monkeypatch.setattr(display, "display", show)
    monkeypatch.setattr(
        sys.modules["IPython"], "get_ipython", lambda: types.SimpleNamespace(kernel=1)
    )
    return found


@pytest.mark.parametrize("preset", ["paper", CLIMB])
def test_a_notebook_gets_the_summary_with_names_as_text(preset):
    formatters = pytest.importorskip("IPython.core.formatters")
    problem = random_problem(0)
    problem.name = "<script>"
    result = jb.solve(problem, preset=preset, runs=2, **SMALL)
    forms, _ = formatters.DisplayFormatter().format(result)
    assert f"best      {result.best_cost:.0f}\n" in forms["text/plain"]
    assert "instance  &lt;script&gt;: 30 rows" in forms["text/html"]
    assert "preset=&#x27;auto&#x27; gives a lower bound" in forms["text/html"]


def test_a_plot_has_the_median_of_the_runs():
    result = jb.solve(random_problem(0), runs=3, **SMALL)
    picture = result.plot()
    np.testing.assert_array_equal(
        picture.axes[0].lines[0].get_ydata(), np.median(result.history, 0)
    )
    assert picture._repr_png_().startswith(b"\x89PNG")
    ax = Figure().add_subplot()
    assert result.plot(ax) is result.plot(ax) is ax.figure
    assert len(ax.lines) == 2


def test_points_get_a_map():
    result = jb.solve(jb.Problem.from_points([[0, 0], [1, 0], [9, 9]], radius=2))
    assert "2 sites cover 3 of 3" in result.plot().axes[0].get_title()


def test_a_progress_bar_in_a_notebook(shown, tmp_path):
    jb.solve(random_problem(0), progress=True, **SMALL)
    assert '<progress value="1.000"></progress> 100% cost ' in shown[-2]
    jb.sweep("demo", tmp_path, runs=2, piece_runs=1, progress=True, **SMALL)
    assert [text.partition("</progress> ")[2] for text in shown[-3:]] == [
        "50% 1 of 2 pieces",
        "100% 2 of 2 pieces",
        "",
    ]


def test_no_bar_elsewhere(capsys):
    jb.solve(random_problem(0), progress=True, **SMALL)
    assert tuple(capsys.readouterr()) == ("", "")
