import csv
import re
import shutil

import numpy as np
import pandas as pd
import pytest

import jaxbaoa as jb
from jaxbaoa.covering import catalog
from jaxbaoa.study import formatting
from jaxbaoa.study.report.contest import Contest, Words
from jaxbaoa.study.report.curve_figures import CurveFigures
from jaxbaoa.study.report.curves import Curves
from jaxbaoa.study.report.figures import Figures
from jaxbaoa.study.report.results import Results
from jaxbaoa.study.report.tabulation import with_rpd
from jaxbaoa.study.runs import frame
from jaxbaoa.study.store import Store
from tests.helpers import ROOT, SMALL, random_problem

NASTY = "<b>=1+1_%"


def named(problem, name):
    problem.name = name
    return problem


def texts(folder):
    page = re.sub(
        r"(?s)base64,[^\"]+|<style>.*?</style>|<script>.*?</script>",
        "",
        (folder / "report.html").read_text(),
    )
    return [page, *(path.read_text() for path in (folder / "tables").iterdir())]


def made_up(costs):
    """A frame of runs from {(instance, method): costs}."""
    rows = [
        {
            "instance": name,
            "method": method,
            "cost": float(cost),
            "seconds": 2.0,
            "iterations_done": 9,
            "last_improvement": 3,
        }
        | {
            "best_known": float(catalog.entries()[name].best_known),
            "fingerprint": catalog.entries()[name].fingerprint,
        }
        for (name, method), values in costs.items()
        for cost in values
    ]
    return pd.DataFrame(rows)


def test_tables_on_known_costs():
    costs = {
        ("scpb2", "a"): [76, 76, 77, 77, 77],
        ("scpb2", "b"): [76],
        ("scp41", "a"): [429],
        ("scp41", "b"): [433],
    }
    tables = jb.tables(made_up(costs | {("scp42", "a"): [600]}))
    row = tables["rpd"].iloc[0]
    for name in ("mean RPD", "95% low", "95% high", "CV of RPD"):
        assert round(row[name], 4) == row[f"paper {name}"]
    assert tables["costs"].iloc[0][["min", "max", "mean", "paper max"]].tolist() == [
        76,
        77,
        76.6,
        83,
    ]
    assert tables["costs"].iloc[0]["CV %"] == pytest.approx(100 * 0.3**0.5 / 76.6)
    assert tables["time"].iloc[0][
        ["seconds an iteration", "stagnation ratio"]
    ].tolist() == pytest.approx([0.2, 1 / 3])
    assert tables["comparison"].values.tolist() == [
        ["a", 2, 0, 2, 1, 1.25],
        ["b", 2, pytest.approx(200 / 429), 1, 0, 1.75],
    ]
    assert tables["published"].set_index("method")["mean best RPD"][
        "SCA (published)"
    ] == pytest.approx(100 / 429)


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
def test_a_whole_report_keeps_names_as_text(tmp_path, cli):
    problems = [
        jb.load("demo"),
        named(random_problem(0), NASTY),
        named(random_problem(1), "=$x^{$"),
    ]
    jb.sweep(problems, tmp_path, transfer="S1,V1,V3", runs=3, **SMALL)
    assert cli("report", tmp_path)[:2] == (0, f"{tmp_path / 'report.html'}\n")
    page = texts(tmp_path)[0]
    assert "<b>" not in page
    assert "&lt;b&gt;=1+1_%" in page
    assert "study&#39;s best" in page
    assert (
        page.count('src="data:image/png') == page.count("src=") == page.count("<figcaption>") == 10
    )
    assert [len(list(tmp_path.glob(f"{kind}/*"))) for kind in ("figures", "tables")] == [22, 28]
    assert not re.search(r"Tables? \d|[Tt]he paper", " ".join(texts(tmp_path)))
    for file in ("costs.tex", "results.tex"):
        assert r"\textless{}b\textgreater{}=1+1\_\%" in (tmp_path / "tables" / file).read_text()
    for file in ("runs.csv", "tables/costs.csv"):
        rows = csv.DictReader((tmp_path / file).read_text().splitlines())
        assert {row["instance"] for row in rows} == {"demo", NASTY, "'=$x^{$"}


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
@pytest.mark.parametrize(
    ("costs", "options"),
    [
        ([1], {"runs": 1, "iterations": 0}),
        ([0, 2], {"runs": 2, "iterations": 2, "transfer": "S1,S2,S3"}),
    ],
    ids=["one of everything", "ties everywhere"],
)
def test_degenerate_studies_say_not_applicable(tmp_path, costs, options):
    problems = [jb.Problem([[1]], [cost], name=f"cost {cost}") for cost in costs]
    jb.sweep(problems, tmp_path, population=12, **options)
    jb.report(tmp_path)
    assert "not applicable" in (tmp_path / "tables" / "friedman.csv").read_text()
    assert "<img" not in texts(tmp_path)[0].partition("How quickly")[0]
    assert (tmp_path / "figures" / "convergence.pdf").exists()
    for text in texts(tmp_path):
        assert not re.search(r"\b(nan|inf|None|NA)\b", text, re.IGNORECASE)


def test_published_figures_stand_beside_their_own_method_only():
    methods = {
        "baoa": {},
        "sca": {"move": "sca"},
        "S1": {"transfer": "S1"},
        "pruned": {"prune": "cost"},
        "selector": {"selector": "q", "transfer": None, "rule": None},
        "ga": {"preset": "ga", "move": None},
    }
    usual = {"preset": "paper", "move": "aoa", "transfer": "V3", "rule": "ELIT", "prune": "index"}
    runs = pd.concat(made_up({("scp42", m): [520]}).assign(**usual | x) for m, x in methods.items())
    tables = {name: x.set_index("method") for name, x in jb.tables(runs).items() if "method" in x}
    assert tables["costs"]["paper min"].dropna().to_dict() == {"baoa": 524}
    assert tables["rpd"]["paper mean RPD"].dropna().index.tolist() == ["baoa"]
    assert tables["best"]["paper SCA"].dropna().to_dict() == {"sca": 523}


def test_equal_values_have_no_spread():
    tables = jb.tables(made_up({("scp41", "a"): [433] * 31, ("scp41", "b"): [440.1] * 7}))
    assert tables["rpd"]["CV of RPD"].tolist() == tables["costs"]["CV %"].tolist() == [0, 0]


def test_the_usual_table_marks_the_lowest_of_all_methods_in_each_part():
    costs = {"a": [430, 440], "b": [429, 445], "c": [431, 431], "d_1": [429, 450]}
    runs = made_up({("scp41", m): own for m, own in costs.items()} | {("scp42", "a"): [512]})
    latex = Results(with_rpd(runs), list(costs), Words()).to_latex()
    first, second = latex.split(r"\end{longtable}")[:2]
    assert (
        r"scp41 & 429 & 430 & 435.00 & 0.23 & \textbf{429} & 437.00 & \textbf{0.00} & "
        r"431 & \textbf{431.00} & 0.47 \\"
    ) in first
    assert r"\multicolumn{3}{c}{d\_1}" in second
    assert r"scp42 & 512 & n/a & n/a & n/a \\" in second
    assert r"mean &  &  &  & \textbf{0.00} \\" in second


@pytest.mark.slow
def test_a_focus_settings_and_a_selectors_choices(tmp_path, cli):
    methods = {"mine": {"selector": "q"}, "fixed": "paper", "ga": "ga"}
    jb.sweep("demo", tmp_path, preset=methods, runs=2, **SMALL)
    assert cli("report", tmp_path, "--focus", "mine")[0] == 0
    page = texts(tmp_path)[0]
    assert "On the one instance, mine is" in page
    assert 'id="figure-choices"' in page
    assert "Metric: " not in page
    settings = pd.read_csv(tmp_path / "tables" / "settings.csv", index_col="method")
    assert list(settings) == ["preset", "move", "transfer", "rule", "selector", "prune"]
    assert settings["prune"].to_dict() == {"mine": "index", "fixed": "index", "ga": "cost"}
    assert set(pd.read_csv(tmp_path / "tables" / "tests.csv")["method"]) == {"mine"}
    status, _, err = cli("report", tmp_path, "--focus", "yours")
    assert (status, "choose from 'fixed', 'ga', 'mine'" in err) == (2, True)


@pytest.mark.slow
def test_curves_know_each_runs_best_cost_and_count_choices(tmp_path):
    jb.sweep("demo", tmp_path, selector="q", runs=3, **SMALL)
    result, curves = jb.solve(jb.load("demo"), selector="q", runs=3, **SMALL), Curves()
    (piece,) = curves.watch(Store(tmp_path).pieces())
    found = curves.best_costs(*piece.cell, "evaluations", 12 * np.arange(1, 8))
    np.testing.assert_array_equal(found, result.history)
    counts = np.bincount(result.metrics["rule"][:, 1:].astype(int).ravel(), minlength=5)
    assert curves.choices[piece.cell[1]].sum(axis=(0, 1)).tolist() == counts.tolist()


def test_a_move_in_two_phases_is_drawn_against_its_evaluations(tmp_path):
    def twice(key, swarm, params):
        costs = jb.cost(swarm.instance, swarm.bits)
        return swarm.uniform(key) * (costs > 0)[:, None]

    jb.sweep("demo", tmp_path, move=["aoa", twice], runs=2, population=12, evaluations=132)
    store, curves = Store(tmp_path), Curves()
    runs = frame(store, curves.watch(store.pieces()))
    assert sorted(set(runs["iterations_done"])) == [5, 10]
    figures = CurveFigures(Contest(with_rpd(runs)), curves)
    for (ax,) in (figures.convergence().axes, figures.time().axes):
        assert ax.get_xlabel() == "evaluations"
        assert [line.get_xdata()[[0, -1]].tolist() for line in ax.lines] == [[12, 132]] * 2


def test_a_heatmap_does_not_stretch_a_small_difference():
    rules = {"STD": 434, "ELIT": 433.6}
    runs = pd.concat(
        made_up({("scp41", r): [x]}).assign(transfer="V3", rule=r) for r, x in rules.items()
    )
    image = Figures(Contest(with_rpd(runs)), None).heatmaps().axes[0].images[0]
    assert np.ptp(image.norm(image.get_array())) < 0.1


def test_negative_numbers_stay_numbers_in_csv():
    table = pd.DataFrame({"name": ["-x", "@y"], "value": [-1.5, 2.0]})
    assert formatting.to_csv(table).split() == ["name,value", "'-x,-1.5", "'@y,2"]


def test_a_folder_that_is_no_study(tmp_path, cli):
    status, _, err = cli("report", tmp_path)
    assert (status, "holds no study" in err) == (2, True)


@pytest.mark.slow
def test_a_study_of_the_release_grows_by_other_presets(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "release" / "e2a195e" / "study", tmp_path / "study")
    problems = [named(random_problem(k), f"run{k}") for k in (10, 9)]
    runs = jb.sweep([*problems, "demo"], folder, preset="ga", runs=2, population=12, evaluations=60)
    assert runs["instance"].unique().tolist() == ["demo", "run9", "run10"]
    assert runs["method"].unique().tolist() == ["ga", "paper S1-ELIT", "paper V3-ELIT"]
    jb.report(folder)
    page = texts(folder)[0]
    assert "budgets differ (60 evaluations and 84 evaluations)" in page
    opening = re.findall('id="(.*?)"', page[: page.index("<details")])
    assert opening == [
        "findings",
        "table-standings",
        "table-results",
        "figure-convergence",
        "table-settings",
    ]
    assert not re.search(r"\(s\)|Study study|https?:", page)
