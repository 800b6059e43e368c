"""Sweeps of a user's own code: what is one method, how it is labelled, and what is stored."""

import dataclasses
import inspect
import json
import shutil

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

import jaxbaoa as jb
from jaxbaoa.covering import operators
from jaxbaoa.io.hints import FOR_EVERY_PRESET
from jaxbaoa.options import OPTIONS, RESERVED
from jaxbaoa.runtime import compiler, programs
from jaxbaoa.solver.request import Request
from jaxbaoa.study import executors, identity, replay
from jaxbaoa.study.report import tabulation
from jaxbaoa.study.resuming import Stored
from jaxbaoa.study.runs import labels
from jaxbaoa.study.store import Store
from jaxbaoa.study.variants import variants
from tests.helpers import CLIMB, SMALL, random_problem

PROBLEM, KEY = random_problem(0), jax.random.key(1)


def de(key, swarm, params, *, F=0.5, kind="best", unused=0):
    base = swarm.best_position[None] if kind == "best" else swarm.positions
    return base + F * (swarm.positions[swarm.ranking] - swarm.positions)


def labelled(*sweeps):
    found = [variant for axes in sweeps for variant in variants(axes, [PROBLEM])]
    return [*labels({identity.digest(v.settings): (v.settings, v.notes) for v in found}).values()]


@pytest.mark.parametrize(
    ("axes", "expected"),
    [
        ({"move": {"mine": de, "aoa": "aoa"}, "F": [0.3, 0.9]}, "mine F=0.3|mine F=0.9|aoa"),
        ({"move": de, "F": [1, 0.5]}, "V3-ELIT F=1.0|V3-ELIT F=0.5"),
        ({"move": de, "kind": "best,own"}, "V3-ELIT kind=best|V3-ELIT kind=own"),
        ({"move": [de, "aoa"], "unused": [1, 2]}, "de|aoa"),
        ({"move": "aoa,gwo", "alpha": [3, 7]}, "aoa alpha=3.0|aoa alpha=7.0|gwo"),
        ({"rule": "PS,ELITR", "elites": [3, 7]}, "V3-PS|V3-ELITR elites=3|V3-ELITR elites=7"),
        ({"move": {"baseline": "aoa", "wolves": "gwo"}}, "baseline|wolves"),
        ({"preset": [CLIMB, "ga"], "flips": [1, 2]}, "climb flips=1|climb flips=2|ga"),
        ({"preset": {"a": CLIMB, "b": "ga"}}, "a|b"),
        ({"move": "de,woa", "F": [0.3, 0.9]}, "de F=0.3|de F=0.9|woa"),
        ({"selector": "none,q", "rule": "ELIT,PS"}, "V3-ELIT|V3-PS|selector=q"),
        ({"selector": "q", "elites": [3, 7]}, "selector=q elites=3|selector=q elites=7"),
        (
            {"preset": "paper,adaptive", "gifts": [True, False]},
            "paper|adaptive gifts=True|adaptive gifts=False",
        ),
        ({"preset": "adaptive", "transfer": "V3,TV3"}, "V3|TV3"),
        (
            {
                "preset": {
                    "a": "adaptive",
                    "b": {"preset": "adaptive", "move": "random"},
                    "c": {"rule": "PS"},
                }
            },
            "a|b|c",
        ),
        (
            {"improve": {"ls": lambda k, i, bits, p: bits, "no": "none"}},
            "V3-ELIT improve=ls|V3-ELIT improve=no",
        ),
    ],
)
def test_labels(axes, expected):
    assert labelled(axes) == expected.split("|")


def test_two_names_for_one_method_get_a_notice(caplog):
    assert labelled({"preset": {"a": "ga", "b": "ga"}}) == ["b"]
    assert "'a' and 'b' are the same method" in caplog.text


def test_new_functions_with_the_same_code_share_one_program(monkeypatch):
    jb.solve(PROBLEM, preset=CLIMB, **SMALL)
    monkeypatch.setattr(compiler, "_obtain", lambda *_: pytest.fail("a second copy was loaded"))
    jb.solve(PROBLEM, preset=climbing(lambda instance, bits: bits), **SMALL)


def test_labels_are_never_equal():
    assert len({*labelled({"move": {"x": "aoa"}}, {"move": {"x": "gwo"}})}) == 2


def climbing(change):
    def tell(key, state, bits, costs, instance, params):
        return CLIMB.tell(key, state, change(instance, bits), costs, instance, params)

    return dataclasses.replace(CLIMB, tell=tell)


@pytest.mark.slow
def test_each_edit_of_a_method_is_another_method():
    def looped(steps, body):
        return lambda i, b: lax.fori_loop(0, steps, lambda _, pair: body(*pair), (b, b))[0]

    changes = [
        lambda i, b: b,
        lambda i, b: jb.prune(i, b, "cost"),
        lambda i, b: jb.prune(i, b, "index"),
        lambda i, b: b & (i.costs[None] < 3),
        lambda i, b: b & (i.costs[None] < 4),
        lambda i, b: b & (i.row_count < 4),
        lambda i, b: b & (i.column_count < 4),
        lambda i, b: b & (i.shape[1] < 2000),
        lambda i, b: b & (i.shape[1] < 20_000),
        lambda i, b: lax.cond(b[0, 0], lambda: b, lambda: ~b),
        lambda i, b: lax.cond(b[0, 0], lambda: ~b, lambda: b),
        lambda i, b: b & (jax.random.normal(jax.random.key(0), b.shape) > 0),
        lambda i, b: b & (jax.random.normal(KEY, b.shape) > 0),
        lambda i, b: jnp.sort(jax.nn.relu(b.at[b[0] * 1].set(True) - 0.5)) > 0,
        lambda i, b: lax.while_loop(lambda b: b.all(), lambda b: jb.prune(i, b), b),
        looped(2, lambda a, b: (~a, b)),
        looped(3, lambda a, b: (~a, b)),
        looped(3, lambda a, b: (~b, a)),
    ]
    methods = [*map(climbing, changes), dataclasses.replace(CLIMB, metrics=None)]
    assert len(variants({"preset": methods * 2}, [PROBLEM])) == len(methods)


def flying(step, init):
    return jb.Move(lambda key, swarm, p, old: (step(key, swarm, old), old), init=init)


def ticking(k):
    def ask(key, t, instance, params):
        return jb.uniform(key, (params.population, instance.shape[1])) < k * t, t

    return jb.Method("ticking", lambda *_: 0, ask, lambda key, t, *_: t + 1)


# Pairs that do the same in their first step, or would on inputs that happened to be equal.
EDITS = {
    "a count from 0": [{"preset": ticking(k)} for k in (0.1, 0.2)],
    "a NumPy memory": [
        {"move": flying(lambda key, s, t, k=k: s.positions + k * t, lambda *_: np.zeros(()))}
        for k in (1, 2)
    ],
    "the first positions": [
        {"move": flying(step, lambda key, s, p: s.positions)}
        for step in (lambda key, s, old: -old, lambda key, s, old: -s.positions)
    ],
    "the first key": [
        {"move": flying(step, lambda key, s, p: key)}
        for step in (lambda key, s, old: s.uniform(old), lambda key, s, old: s.uniform(key))
    ],
    "positions for chances": [
        {"rule": rule}
        for rule in (lambda key, x, s, p: x > 0.5, lambda key, x, s, p: s.positions > 0.5)
    ],
    "old positions for new": [
        {"transfer": transfer}
        for transfer in (lambda x, *, swarm: abs(x), lambda x, *, swarm: abs(swarm.positions))
    ],
}


@pytest.mark.parametrize("edit", EDITS)
def test_an_edit_that_shows_only_later_is_another_method_and_program(edit):
    found = [variant for axes in EDITS[edit] * 2 for variant in variants(axes, [PROBLEM])]
    digests = {Request(PROBLEM, range(1), x.options).settings.audit.digest for x in found}
    assert len({variant.settings["code"] for variant in found}) == len(digests) == 2


def test_a_format_1_digest_goes_to_one_code_only(tmp_path, monkeypatch):
    """The replay is made to miss the edit, as it would one that shows late in a long run."""
    one, other = (axes | SMALL for axes in EDITS["positions for chances"])
    (first,), (second,) = (variants(axes, [PROBLEM]) for axes in (one, other))
    old = first.code.format_1_digest
    assert old == second.code.format_1_digest != first.settings["code"]
    with monkeypatch.context() as patch:
        patch.setattr(identity, "_digest_of", lambda _: old)
        jb.sweep(PROBLEM, tmp_path, runs=1, **one)
    shutil.rmtree(tmp_path / "methods")
    monkeypatch.setattr(replay, "differs", lambda *_: False)
    store = Store(tmp_path)
    claimed = Stored(store, [PROBLEM]).resuming([first, second])
    assert [x.settings["code"] for x in claimed] == [old, second.settings["code"]]
    store.write_notes(claimed[:1])
    assert Stored(store, [PROBLEM]).resuming([second]) == [second]


@pytest.mark.slow
def test_a_methods_code_does_not_depend_on_the_instances_or_the_kernels(monkeypatch):
    def code(*instances):
        method = climbing(lambda i, b: lax.scan(lambda b, _: (jb.prune(i, b), 0), b, length=2)[0])
        return variants({"preset": method}, instances)[0].settings["code"]

    before = code(PROBLEM)
    monkeypatch.setattr(operators, "widened", lambda bits, n: ~~bits)
    operators._through.cache_clear()
    assert code(jb.load("demo"), PROBLEM) == before
    operators._through.cache_clear()


@pytest.mark.skipif(jax.__version__ != "0.10.2", reason="traced programs differ between JAXes")
def test_stored_digests_of_code_last():
    """If these change, every study of a user's code repeats its runs."""
    found = variants({"preset": [CLIMB, "paper"], "move": de}, [PROBLEM])
    assert [x.code.format_2_digest for x in found] == ["24dbf90990f7", "81c3c6a09125"]
    assert [x.settings["code"] for x in found] == ["9edf0dbc98f6", "81c3c6a09125"]
    assert [x.notes.by_shape["64x256"] for x in found] == ["f84cc051fe01", "5086e0839e75"]


@pytest.mark.slow
def test_eight_values_compile_once_and_go_as_one_batch(tmp_path, monkeypatch):
    lowered, lower, batches, start = [], programs.lower, [], compiler.Program.start
    monkeypatch.setattr(programs, "lower", lambda *x: lowered.append(x) or lower(*x))
    monkeypatch.setattr(compiler.Program, "start", lambda *x: batches.append(x) or start(*x))
    values = [k / 4 for k in range(8)]
    options = {"move": de, "kernel": "packed", "runs": 2, "workers": 1, **SMALL}
    runs = jb.sweep(PROBLEM, tmp_path, F=values, **options)
    assert (len(lowered), len(batches), lowered[0][0].batch) == (1, 1, 16)
    assert set(runs["method"]) == {f"V3-ELIT F={x}" for x in values}
    means = {piece.arrays["mean_history"].tobytes() for piece in Store(tmp_path).pieces()}
    assert len(means) > 4


def test_a_method_is_stored_resumed_renamed_and_reported(tmp_path, monkeypatch):
    options = {"runs": 2, "population": 12, "evaluations": 84}
    runs = jb.sweep(PROBLEM, tmp_path, preset=[CLIMB, "ga"], **options)
    own, alone = runs[runs["method"] == "climb"], jb.solve(PROBLEM, preset=CLIMB, **options)
    assert own["cost"].tolist() == own["metric_cost"].tolist() == alone.costs.tolist()
    assert (runs["evaluations_done"] == 84).all()
    (piece,) = (piece for piece in Store(tmp_path).pieces() if piece.metrics)
    np.testing.assert_equal(piece.metrics, alone.metrics)
    monkeypatch.setattr(executors, "compute", lambda *_: pytest.fail("a run was repeated"))
    again = jb.sweep(PROBLEM, tmp_path, preset={"<b>": CLIMB, "ga": "ga"}, **options)
    assert again["method"].tolist() == ["<b>", "<b>", "ga", "ga"]
    assert again["preset"].tolist() == ["climb", "climb", "ga", "ga"]
    columns = {*tabulation.with_rpd(runs).columns} - {"keep", "flips", "metric_cost", "metric_told"}
    # A released program may have an option `device`, which then keeps that column.
    assert {name for name in columns - OPTIONS.keys() - {"device"} if name[0] != "_"} <= RESERVED
    for path in (tmp_path / "methods").iterdir():
        assert json.loads(path.read_text())["format_version"] == 3
        path.write_text("{")
    assert len(jb.read_runs(tmp_path)) == 4


@pytest.mark.slow
def test_the_report_draws_each_metric_and_keeps_its_name_as_text(tmp_path):
    method = dataclasses.replace(CLIMB, metrics=lambda s: {"<i>$\\x$": s["told"], "inf": jnp.inf})
    jb.sweep(PROBLEM, tmp_path, preset=[method, "ga"], runs=2, **SMALL)
    page = jb.report(tmp_path).read_text("utf-8")
    assert "Metric: &lt;i&gt;" in page
    assert "<i>$" not in page
    assert len([*tmp_path.glob("figures/metric-*.png")]) == 2


def test_runs_that_were_stored_with_an_inert_option_are_not_repeated(tmp_path, monkeypatch):
    options = {"threshold": [0.1, 0.2], "runs": 2, **SMALL}
    with monkeypatch.context() as patch:  # as in the releases
        patch.setattr(identity, "inert_options", lambda *_: set())
        assert len(jb.sweep(PROBLEM, tmp_path, **options)) == 4
    monkeypatch.setattr(executors, "compute", lambda *_: pytest.fail("a run was repeated"))
    assert jb.sweep(PROBLEM, tmp_path, **options).groupby("method").size().tolist() == [2, 2]


def test_no_own_option_can_be_named_as_an_argument():
    functions = jb.solve, jb.sweep
    names = {name for function in functions for name in inspect.signature(function).parameters}
    assert {*names, *FOR_EVERY_PRESET} - OPTIONS.keys() - RESERVED == {"axes", "own_options"}


def test_all_means_what_it_did_in_the_releases():
    def values(axis):
        return " ".join(variant.settings[axis] for variant in variants({axis: "all"}))

    assert values("transfer") == "S1 S2 S3 S4 V1 V2 V3 V4"
    assert values("move") == "aoa go gwo psa pso random sca"
    assert values("preset") == "paper printed ga relinking lagrangian hybrid auto"
    assert values("selector") == "q sarsa bandit random"


def test_a_presets_own_options_override_the_axes():
    presets = {"usual": "paper", "small": {"population": 5}}
    found = variants({"preset": presets, "population": [7, 9]})
    assert [variant.settings["population"] for variant in found] == [7, 9, 5]
    with pytest.raises(jb.InputError, match="gifts is an option of preset adaptive"):
        variants({"preset": {"a": "adaptive", "b": {"preset": "ga", "gifts": False}}})
