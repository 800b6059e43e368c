"""A program written against release 2fea013: every name, argument, flag and JSON field that it
added, and the files that it stored. The files in `2fea013/` are never regenerated.
"""

import io
import json
import shutil
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import jaxbaoa as jb
from tests.helpers import ROOT, SMALL, flags

STORED = Path(__file__).with_name("2fea013")
DEPOTS = ROOT / "instances" / "depots.json"
PAIRS = "town,rent,depot\nx,2,a\ny,2,a\ny,3,b\n"
COLUMNS = {"set_column": "depot", "element_column": 1, "cost_column": "rent"}
MARKS = pd.DataFrame({"a": [1, 1], "b": [0, 1]}, index=["x", "y"])
EXPECTED = jb.Problem([[1, 0], [1, 1]], [2, 3]).fingerprint


def drift(key, swarm, params):
    """The user's move in the stored study. An edit would make it another method."""
    pull, noise = swarm.uniform(key, 0), 2 * swarm.uniform(key, 1) - 1
    return swarm.positions + pull * (swarm.best_position - swarm.positions) + params.alpha * noise


# The sweeps of `demo` that made the stored study, with two runs each.
SWEEPS = [
    {"preset": "paper,printed", **SMALL},
    {"preset": "ga,relinking", "population": 12, "evaluations": 60},
    {"preset": "lagrangian,hybrid,auto", "iterations": 2},
    {"time_limit": 600, "target": 650, **SMALL},
    {"move": drift, **SMALL},
]


@pytest.fixture
def workbook(tmp_path):
    """Its second sheet is a matrix with an unlabelled row of costs."""
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        MARKS.to_excel(book, sheet_name="old")
        pd.DataFrame([[2, 3], [1, 0], [1, 1]]).to_excel(
            book, sheet_name="new", header=False, index=False
        )
    return tmp_path / "book.xlsx"


def test_load(workbook):
    pairs = jb.load(io.StringIO(PAIRS), header=True, **COLUMNS)
    matrix = jb.load(workbook, "matrix", sets="across", cost_row=1, sheet="new")
    frame = jb.load(MARKS.T.assign(cost=[2, 3]))
    assert {pairs.fingerprint, matrix.fingerprint, frame.fingerprint} == {EXPECTED}
    assert (pairs.format, matrix.format) == ("pairs", "matrix")
    assert "a = {x, y}" in pairs.reading


@pytest.mark.parametrize(
    ("format", "text", "shape"),
    [
        ("lists", "set,elements\na,x;y\nb,y;z\n", (3, 2)),
        ("lines", "x,y\ny,z\n", (3, 2)),
        ("sets-first", "1 3\n5\n3 1 2 3\n", (3, 1)),
        ("cost-first", "3 2\n5.5 0 1\n6.5 1 2\n", (3, 2)),
        ("triples", "5 2\n1 2 3\n1 4 5\n", (2, 5)),
        ("hgr", "p hs 4 2\n1 2\n2 3 4\n", (2, 4)),
        ("gr", "p ds 3 2\n1 2\n2 3\n", (3, 3)),
        ("mtx", "%%MatrixMarket matrix coordinate pattern general\n1 2 1\n1 2\n", (1, 2)),
    ],
)
def test_the_names_of_formats(format, text, shape):
    problem = jb.load(io.StringIO(text), format=format)
    assert (problem.format, problem.shape) == (format, shape)


def test_problems(tmp_path):
    problem = jb.Problem(MARKS, costs=pd.Series({"b": 3, "a": 2}))
    np.savez(tmp_path / "arrays.npz", matrix=MARKS.to_numpy(), costs=[2, 3])
    others = [
        jb.Problem(MARKS, costs={"b": 3, "a": 2}),
        jb.Problem.from_sets(pd.Series({"a": ["x", "y", None], "b": ["y", np.nan]}), [2, 3]),
        jb.Problem.from_sets([{"elements": ["x", "y"], "cost": 2}, {"elements": ["y"], "cost": 3}]),
        jb.Problem.from_sets(MARKS.to_dict(), [2, 3]),
        jb.load(tmp_path / "arrays.npz", format="numpy"),
    ]
    assert {other.fingerprint for other in [problem, *others]} == {EXPECTED}
    assert (problem.cost(["b"]), problem.cost([1, 0]), problem.cost([0, 1])) == (3, 2, 5)
    assert problem.uncovered(["b"]) == ["x"]
    assert problem.indices(names=["b"]).tolist() == [1]
    assert problem.names(cover=[1]) == ["b"]
    assert problem.mask(cover=["a"]).tolist() == [True, False]


def test_what_if():
    problem = jb.load(DEPOTS)
    result = jb.solve(
        problem,
        preset="auto",
        include=["west"],
        exclude=["south"],
        initial=["north", "east", "Mühle"],
        distinct=2,
    )
    assert (result.best_cost, result.lower_bound, result.optimal) == (10, 10, True)
    assert result.alternatives[0] == result.best_names == ["east", "west", "Mühle"]
    assert result.to_dict()["alternatives"] == result.alternatives
    assert "distinct" in jb.solve.__doc__


@pytest.mark.parametrize(
    "options", [{}, {"preset": "printed", "move": "pso"}, {"preset": "ga"}, {"preset": "relinking"}]
)
def test_a_budget_in_evaluations(options):
    result = jb.solve(jb.load(DEPOTS), evaluations=36, population=12, **options)
    assert (result.evaluations, result.config["evaluations"]) == (36, 36)


def test_the_lagrangian_preset():
    result = jb.solve(jb.load(DEPOTS), preset="lagrangian", core=5, patience=1)
    assert result.lower_bound <= result.best_cost == 8.5
    assert (result.config["core"], result.config["patience"]) == (5, 1)


def test_the_operators():
    """Each is called by its name, with its arguments by theirs."""
    instance, params = jb.prepare(jb.Problem(MARKS, [2, 3])), jb.configure(move="random").params
    key, everything = jax.random.key(0), jnp.ones((3, 2), bool)
    costs = jb.cost(instance=instance, bits=everything)
    swarm = jb.Swarm.of(
        covers=everything, costs=costs, best=everything[0], iteration=1, iterations=4
    )
    assert (costs.tolist(), swarm.progress) == ([5, 5, 5], 0.25)

    @jax.eval_shape
    def results():
        given = {"key": key, "swarm": swarm, "params": params}
        moves = ("aoa", "sca", "psa", "gwo", "go", "pso", "random")
        transfers = ("S1", "S2", "S3", "S4", "V1", "V2", "V3", "V4")
        rules = ("STD", "COM", "PS", "ELIT", "ELITR")
        return [
            *(getattr(jb.moves, name)(**given) for name in moves),
            *(getattr(jb.transfers, name)(positions=swarm.positions) for name in transfers),
            *(getattr(jb.rules, name)(chance=swarm.positions, **given) for name in rules),
            *(jb.repair(instance=instance, bits=everything, how=x) for x in ("greedy", "cheapest")),
            *(jb.prune(instance, bits=everything, how=x) for x in ("index", "cost", "none")),
        ]

    assert [result.shape for result in results] == [(3, 2)] * 25


def test_a_move_with_memory():
    def count(key, swarm, params, memory):
        return swarm.positions + memory, memory + 1

    move = jb.Move(propose=count, init=lambda key, swarm, params: jnp.float32(5))
    given = {"key": jax.random.key(0), "swarm": jb.Swarm.blank(1, 1), "params": None}
    positions, memory = move.step(**given, memory=move.start(**given))
    assert (positions.tolist(), memory, move(**given).tolist()) == ([[5]], 6, [[5]])


def test_a_sweep_takes_the_options_of_load(tmp_path):
    (tmp_path / "pairs.csv").write_text(PAIRS)
    runs = jb.sweep(tmp_path / "pairs.csv", tmp_path, runs=1, header=True, **COLUMNS, **SMALL)
    assert runs[["fingerprint", "cost", "evaluations_done"]].values.tolist() == [[EXPECTED, 2, 84]]


def test_the_flags_for_reading(cli, tmp_path, workbook):
    (tmp_path / "pairs.csv").write_text(PAIRS)
    inputs = [
        [tmp_path / "pairs.csv", "--header", *flags(COLUMNS)],
        [
            workbook,
            "--no-header",
            "--format",
            "matrix",
            *flags({"sets": "across", "cost_row": 1, "sheet": "new"}),
        ],
    ]
    for k, (path, *words) in enumerate(inputs):
        cover, study, pace = tmp_path / "cover", tmp_path / f"{k}", ["--cover-format", "pace"]
        assert cli("solve", path, *words, *pace, "--preset", "auto", "--out", cover)[0] == 0
        assert cli("verify", path, cover, *words, *pace)[:2] == (0, "cover: valid, cost 2\n")
        assert cli("sweep", path, *words, "--preset", "auto", "--runs", 1, "--out", study)[0] == 0
        assert jb.read_runs(study)["fingerprint"].tolist() == [EXPECTED]


def test_the_other_flags_and_json_fields(cli, tmp_path):
    what_if = {"include": "west", "exclude": "south", "initial": "north,east,Mühle", "distinct": 2}
    report = json.loads(cli("solve", DEPOTS, "--preset", "auto", "--json", *flags(what_if))[1])
    assert report["alternatives"][0] == report["best_columns"] == ["east", "west", "Mühle"]
    assert report["reading"].startswith("json")
    budget = flags({"evaluations": 24, "population": 12})
    assert json.loads(cli("solve", DEPOTS, "--json", *budget)[1])["evaluations"] == 24
    words = ["--preset", "paper,auto", "--distinct", 2, "--runs", 1, "--out", tmp_path]
    assert cli("sweep", DEPOTS, *words, *budget)[0] == 0
    assert jb.read_runs(tmp_path)["preset"].tolist() == ["auto", "paper"]
    assert cli("doctor", "--help")[0] == 0


def test_a_stored_result_opens(cli):
    status, out, _ = cli("verify", DEPOTS, STORED / "result.json")
    assert (status, out.splitlines()[0]) == (0, "best cover: valid, cost 10")
    words = ["--preset", "auto", "--initial", STORED / "result.json", "--json"]
    report = json.loads(cli("solve", DEPOTS, *words)[1])
    assert report["config"]["initial"] == ["east", "west", "Mühle"]
    assert set(report) >= set(json.loads((STORED / "result.json").read_text()))


def test_a_stored_study_opens_whole():
    stored, runs = pd.read_csv(STORED / "study" / "runs.csv"), jb.read_runs(STORED / "study")
    assert len(runs) == 18
    runs = pd.read_csv(io.StringIO(runs[stored.columns].to_csv(index=False)))
    pd.testing.assert_frame_equal(runs, stored, check_dtype=False)


@pytest.mark.parametrize("options", SWEEPS)
def test_a_stored_study_is_resumed_without_repeating_a_run(options, tmp_path):
    folder = shutil.copytree(STORED / "study", tmp_path / "study")
    if "move" in options and jax.__version__ != jb.read_runs(folder)["jax_version"][0]:
        pytest.skip("a user's move is known by its traced program, which differs between JAXes")
    runs = jb.sweep("demo", folder, runs=2, **options)
    # Only a preset that has a new revision since may run again.
    assert len(runs.drop_duplicates(["preset", "revision", "move", "target", "seed"])) == len(runs)
    assert len(runs) >= 18
