import re

import numpy as np
import pandas as pd
import pytest

from jaxbaoa.study.report import verdict
from jaxbaoa.study.report.contest import Contest
from tests.helpers import slow


def contest(cells, focus=None, **by_method):
    """From {(instance, method): RPDs}. Other columns may be given for each method."""
    rows = [{"instance": i, "method": m, "rpd": x} for (i, m), own in cells.items() for x in own]
    usual = {"iterations": 9, "iterations_done": 9, "evaluations_done": 1000, "time_limit": None}
    runs = pd.DataFrame(rows).assign(seconds=1.0, preset="paper", **usual)
    return Contest(
        runs.assign(**{k: runs["method"].map(own) for k, own in by_method.items()}), focus
    )


def drawn(seed, shifts, instances=8, runs=10):
    rng = np.random.default_rng(seed)
    return {
        (f"i{k}", method): k + shift + rng.poisson(2, runs)
        for k in range(instances)
        for method, shift in shifts.items()
    }


def text(found):
    return " ".join(verdict.findings(found))


def test_a_clear_winner_with_its_margin_and_its_wins():
    cells = {
        (f"i{k}", m): x + np.arange(8.0) for k in range(8) for m, x in {"b": 9, "a": 0}.items()
    }
    found = contest(cells | {("i0", "b"): np.arange(8.0), ("i1", "a"): 30 + np.arange(8.0)})
    assert text(found).startswith("Averaged over 8 instances, a has the cheapest covers, at 7.25%")
    assert "b is 4.12 points behind. A lead so steady is unlikely to be chance" in text(found)
    assert found.tally(found.by_instance()).values.tolist() == [["a", "b", 6, 1, 1]]


def test_a_focus_is_compared_with_each_other_method():
    found = contest(drawn(1, {"a": 0, "b": 9, "twin": 9, "c": 20}), focus="b")
    assert text(found).startswith("Averaged over 8 instances, b is 14.")
    assert "It is ahead of c by more than chance. It is behind a by more than chance." in text(
        found
    )
    assert "Its difference from twin could be chance" in text(found)
    tally = found.tally(found.by_instance()).set_index("against")
    assert (set(tally["method"]), tally["losses"]["a"], tally["wins"]["c"]) == ({"b"}, 8, 8)
    assert found.featured[:2] == ["b", "a"]


@pytest.mark.parametrize("runs", [3, 5, 31])
@pytest.mark.parametrize(("methods", "instances"), [("ab", 1), slow("ab", 4), slow("abc", 4)])
def test_tied_costs_from_one_distribution_seldom_win(runs, methods, instances):
    rng, claims = np.random.default_rng(runs), []
    for _ in range(100 if instances == 1 else 400):
        cells = {(k, m): rng.binomial(2, 0.15, runs) for k in range(instances) for m in methods}
        found = contest(cells)
        verdict_wins = re.search("unlikely to be chance|more than chance", text(found))
        claims.append(bool(verdict_wins) or (found.by_instance()["outcome"] != "tie").any())
    assert np.mean(claims) <= 0.05


@pytest.mark.parametrize(
    ("columns", "measure"),
    [
        ({}, "evaluations"),
        ({"time_limit": {"a": 9, "b": 9}}, "evaluations"),
        ({"time_limit": {"a": 1, "b": 1}, "iterations": {"a": 10**6, "b": None}}, "seconds"),
        ({"evaluations_done": {"a": 1000, "b": None}}, "seconds"),
    ],
)
def test_curves_are_against_what_the_budget_is_in(columns, measure):
    assert contest(drawn(0, {"a": 0, "b": 0}), **columns).measure == measure


def test_copies_of_one_method_seldom_have_a_winner():
    verdicts = [text(contest(drawn(seed, {"a": 0, "b": 0}))) for seed in range(40)]
    assert sum("no clear winner" in own for own in verdicts) >= 37


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        ({("i", "a"): [1.0]}, "There is one method, a, so nothing is compared"),
        ({("i", "a"): [1.0], ("i", "b"): [1.0]}, "the methods tie exactly"),
        ({("i", "a"): [1.0], ("i", "b"): [2.0]}, "as few as 1 run on an instance"),
        (drawn(0, {"a": 0, "b": 9}, instances=1), "With 1 instance, there is too little data"),
        ({("i", "a"): [1.0], ("j", "b"): [2.0]}, "can't be ranked"),
        (drawn(0, {"a": 0, "b": 9}) | {("j", "b"): [2.0]}, "leaves out 1 instance"),
        (drawn(1, {"a": 0, "b": 0, "c": 9}), "It is ahead of c by more than chance"),
    ],
)
def test_every_study_gets_plain_sentences(cells, words):
    assert words in text(contest(cells))
    assert "nan" not in text(contest(cells)).lower()


@pytest.mark.parametrize(
    ("columns", "budgets"),
    [
        ({}, None),
        ({"evaluations_done": {"a": 1000, "b": 990}}, None),
        ({"iterations": {"a": 9, "b": None}, "evaluations": {"a": None, "b": 1104}}, None),
        ({"time_limit": {"a": 2, "b": 2}, "iterations": {"a": 10**6, "b": None}}, None),
        ({"evaluations_done": {"a": 1000, "b": 5000}}, "1,000 evaluations and 5,000 evaluations"),
        ({"evaluations_done": {"a": 1000, "b": None}}, "and its own stopping rule"),
        ({"time_limit": {"a": 2, "b": 2}, "iterations": {"a": 9, "b": None}}, "2 s or 1,000 eval"),
    ],
)
def test_a_warning_just_when_budgets_differ(columns, budgets):
    warnings = verdict.warnings(contest(drawn(0, {"a": 0, "b": 0}), **columns))
    assert [budgets in warning for warning in warnings] == [True] * bool(budgets)
