import csv
import re
import shutil

import pandas as pd
import pytest

import jaxbaoa as jb
from jaxbaoa.problem import catalog
from jaxbaoa.study import export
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
        page.count('src="data:image/png') == page.count("src=") == page.count("<figcaption>") == 11
    )
    assert (
        len(list(tmp_path.glob("figures/*.p[nd][gf]")))
        == len(list(tmp_path.glob("tables/*")))
        == 22
    )
    assert r"\textless{}b\textgreater{}=1+1\_\%" in (tmp_path / "tables" / "costs.tex").read_text()
    for file in ("runs.csv", "tables/costs.csv"):
        rows = csv.DictReader((tmp_path / file).read_text().splitlines())
        assert {row["instance"] for row in rows} == {"demo", NASTY, "'=$x^{$"}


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
    for text in texts(tmp_path):
        assert not re.search(r"\b(nan|inf|None|NA)\b", text, re.IGNORECASE)


def test_negative_numbers_stay_numbers_in_csv():
    table = pd.DataFrame({"name": ["-x", "@y"], "value": [-1.5, 2.0]})
    assert export.to_csv(table).split() == ["name,value", "'-x,-1.5", "'@y,2"]


def test_a_folder_that_is_no_study(tmp_path, cli):
    status, _, err = cli("report", tmp_path)
    assert (status, "holds no study" in err) == (2, True)


def test_a_study_of_the_release_grows_by_other_presets(tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "release" / "e2a195e" / "study", tmp_path / "study")
    problems = [named(random_problem(k), f"run{k}") for k in (10, 9)]
    runs = jb.sweep([*problems, "demo"], folder, preset="ga", runs=2, population=12, evaluations=60)
    assert runs["instance"].unique().tolist() == ["demo", "run9", "run10"]
    assert runs["method"].unique().tolist() == ["ga", "paper S1-ELIT", "paper V3-ELIT"]
    jb.report(folder)
    page = texts(folder)[0]
    assert "budgets differ (60 evaluations and 84 evaluations)" in page
    assert page.index('id="findings"') < page.index("<nav") < page.index("<table")
    assert set(re.findall('href="#(.*?)"', page)) <= set(re.findall('id="(.*?)"', page))
    assert not re.search(r"\(s\)|Study study|https?:", page)
