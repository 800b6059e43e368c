"""After any edit of a user's code, a sweep makes the runs that `solve` makes."""

import functools
import itertools
import json
import operator

import jax
import numpy as np
import pytest

import jaxbaoa as jb
from jaxbaoa.introspection import callbacks
from jaxbaoa.study import executors, identity, replay
from jaxbaoa.study.store import Store
from jaxbaoa.study.variants import variants
from tests.helpers import SMALL, python, random_problem, slow

PROBLEMS = [random_problem(0), random_problem(1, columns=600)]
PROBLEMS[1].name = "wide"

# A user's script. `blend` is all that its method, its move and its rule have of their own.
SCRIPT = """
import os
import jax, jax.numpy as jnp, numpy as np
import jaxbaoa as jb

TABLE, WEIGHTS = {{"bias": {table}}}, np.array([{array}, 1.0])

class Shaper:
    def __init__(self):
        self.scale = {attribute}
    def apply(self, x):
        return self.scale * x

def host_helper(x):
    return x ** {host_helper}

def on_host(x, gain={default}, shaper=Shaper()):
    hidden = float(os.environ["EDITED"])
    x = shaper.apply(host_helper(np.asarray(x))) * gain * WEIGHTS[0] * hidden + TABLE["bias"] / 9
    return x.astype(np.float32)

@jax.jit
def helper(x):
    return jnp.{function}(x)

def blend(memory):
    x = {constant} * helper(memory["{read}"]) + 0.05
    x = x * (0.3 if len(x) > {size} else 1.0) * jnp.where(memory["t"] < {late}, 1.0, 0.4)
    return jax.pure_callback(on_host, x, x, vmap_method="sequential") if {calls_back} else x

def first(n):
    return {{"fast": jnp.zeros(n), "slow": jnp.zeros(n), "still": jnp.zeros(n), "t": 0}}

def updated(old, best):
    fast, slow = 0.3 * old["{carried}"] + 0.7 * best, 0.9 * old["slow"] + 0.1 * best
    return {{"fast": fast, "slow": slow, "still": old["still"], "t": old["t"] + 1}}

def ask(key, memory, instance, params):
    return jb.uniform(key, (params.population, instance.shape[1])) < blend(memory)[None], memory

def tell(key, memory, covers, costs, instance, params):
    return updated(memory, covers[costs.argmin()])

def move(key, swarm, params, memory):
    return 4 * blend(memory)[None] * swarm.uniform(key), updated(memory, swarm.best_bits)

def rule(key, chance, swarm, params, memory):
    return swarm.uniform(key) < blend(memory)[None], updated(memory, swarm.best_bits)

def start(key, swarm, params):
    return first(len(swarm.best_bits))

ROLES = {{
    "preset": jb.Method("mine", lambda key, instance, params: first(instance.shape[1]), ask, tell),
    "move": jb.Move(move, init=start),
    "rule": jb.Rule(rule, init=start),
}}
"""
NUMBERS = [k / 20 for k in range(4, 20)]
# The values of each thing that can be edited. The first is the usual one.
TRACED = {
    "constant": NUMBERS[::-1],
    "read": ["fast", "slow", "still"],
    "carried": ["fast", "slow", "still"],
    "size": [2000, 300, 400, 500, 1000, 100],
    "late": [9, 2, 3, 4, 5],
    "function": ["tanh", "sin", "square", "sqrt", "log1p"],
}
ON_HOST = dict.fromkeys(["table", "array", "attribute", "host_helper", "default"], NUMBERS[::-1])
ON_HOST["environment"] = NUMBERS[::-1]  # which no digest can see
USUAL = {name: values[0] for name, values in (TRACED | ON_HOST).items()}


def written(role, values, monkeypatch):
    """The options that pass the script's code in one role."""
    monkeypatch.setenv("EDITED", str(values["environment"]))
    exec(SCRIPT.format(**values), names := {"__name__": "script"})
    return {role: names["ROLES"][role], "runs": 2, **SMALL}


def stored(folder):
    """For each method, what its runs recorded on each instance."""
    found = {}
    for piece in Store(folder).pieces():
        found.setdefault(piece.cell[1], {})[piece.cell[0]] = piece.arrays["mean_history"].tobytes()
    return [*found.values()]


def make_edits(role, editable, seed, count, folder, monkeypatch):
    """Each edit is of the one before, so it must be told from all earlier ones in the folder."""
    rng, seen = np.random.default_rng(seed), []
    values = USUAL | {"calls_back": editable is ON_HOST}
    problems = PROBLEMS[: 1 if editable is ON_HOST else 2]
    for name in [None, *itertools.islice(itertools.cycle(rng.permutation([*editable])), count)]:
        if name:
            others = [x for x in editable[name] if x != values[name]]
            values = values | {name: others[rng.integers(len(others))]}
        options = written(role, values, monkeypatch)
        runs = jb.sweep(problems, folder, **options)
        assert runs.attrs["failures"] == []
        seen += [{x.name: jb.solve(x, **options).mean_history.tobytes() for x in problems}]
        assert seen[-1] in stored(folder), (name, values)
    assert len({json.dumps([x.hex() for x in own.values()]) for own in seen}) > count // 2
    monkeypatch.setattr(executors, "compute", lambda *_: pytest.fail("a run was repeated"))
    assert len(jb.sweep(problems, folder, **written(role, values, monkeypatch))) == len(runs)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("editable", [TRACED, ON_HOST], ids=["traced", "on the host"])
@pytest.mark.parametrize("role", ["preset", "move", "rule"])
def test_204_edits(role, editable, seed, tmp_path, monkeypatch):
    make_edits(role, editable, [seed, len(role), ord(role[0])], 17, tmp_path, monkeypatch)


@pytest.mark.parametrize("role", ["preset", slow("move"), slow("rule")])
def test_the_digests_see_every_edit_but_that_of_the_environment(role, monkeypatch):
    def digests(**edit):
        options = written(role, USUAL | {"calls_back": True} | edit, monkeypatch)
        (variant,) = variants({role: options[role]}, PROBLEMS)
        return variant.settings["code"], variant.notes.by_shape

    usual, edits = digests(), TRACED | ON_HOST
    unseen = [name for name, values in edits.items() if digests(**{name: values[1]}) == usual]
    assert unseen == ["environment"]


def test_a_replay_finds_an_edit_and_the_way_back(tmp_path, monkeypatch, caplog):
    options = written("preset", USUAL | {"calls_back": True}, monkeypatch)
    counts = []
    for value in ("1", "0.2", "1", "0.2"):
        monkeypatch.setenv("EDITED", value)
        counts.append(jb.sweep(PROBLEMS[0], tmp_path, **options)["method"].nunique())
    assert counts == [1, 2, 2, 2]
    assert "mine no longer makes the runs that are stored for it" in caplog.text


def test_an_edit_at_the_size_of_an_instance_that_the_sweep_lacks(tmp_path, monkeypatch):
    values = USUAL | {"calls_back": False}
    jb.sweep(PROBLEMS[1], tmp_path, **written("preset", values, monkeypatch))
    runs = jb.sweep(PROBLEMS[0], tmp_path, **written("preset", values | {"size": 300}, monkeypatch))
    assert runs["method"].nunique() == 2


@pytest.mark.slow
def test_two_thresholds_in_one_sweep_are_two_methods(tmp_path, monkeypatch):
    values = USUAL | {"calls_back": False}
    both = {
        f"{x}": written("preset", values | {"size": x}, monkeypatch)["preset"] for x in (300, 999)
    }
    runs = jb.sweep(PROBLEMS[1], tmp_path, preset=both, runs=2, **SMALL)
    again = jb.sweep(PROBLEMS[1], tmp_path, preset=dict(reversed(both.items())), runs=2, **SMALL)
    assert runs["method"].tolist() == ["300", "300", "999", "999"]
    assert again.equals(runs)


@pytest.mark.slow
def test_an_edit_at_the_width_of_a_core(tmp_path):
    def move(least):
        return lambda key, s, p: s.positions * (0.0 if least < s.bits.shape[1] < 13_000 else 1.0)

    codes = [variants({"preset": "hybrid", "move": move(x)}, PROBLEMS)[0] for x in (10**4, 12_500)]
    assert codes[0].notes.by_shape != codes[1].notes.by_shape
    assert [*codes[0].notes.by_shape] == ["1024x12288"]


@pytest.mark.slow
@pytest.mark.parametrize("edit", [{"read": "slow"}, {"size": 300}, {"table": 0.2}])
def test_a_store_of_format_2_resumes_unless_the_code_was_edited(edit, tmp_path, monkeypatch):
    values = USUAL | {"calls_back": True}
    options = written("preset", values, monkeypatch)
    with monkeypatch.context() as patch:  # as in that release
        patch.setattr(
            identity.TraceHash, "of", functools.partial(identity.TraceHash.of, store_format=2)
        )
        old = jb.sweep(PROBLEMS, tmp_path, **options)
    for path in (tmp_path / "methods").iterdir():
        path.write_text(json.dumps(json.loads(path.read_text()) | {"by_shape": {}}))
    edited = written("preset", values | edit, monkeypatch)
    assert variants({"preset": edited["preset"], **SMALL})[0].code.format_2_digest == old["code"][0]
    assert len(jb.sweep(PROBLEMS, tmp_path, **edited)) == 8
    runs = jb.sweep(PROBLEMS, tmp_path, **options | {"runs": 3})
    assert runs.groupby("code").size().to_dict()[old["code"][0]] == 6 == len(runs) - 4


def calling(function):
    def ask(key, state, instance, params):
        x = jb.uniform(key, (params.population, instance.shape[1]))
        return jax.pure_callback(function, x, x, vmap_method="sequential") < 0.1, state

    return jb.Method("mine", lambda *_: (), ask, lambda key, state, *_: state)


@pytest.mark.slow
def test_named_callbacks_that_differ_inside_a_library_are_two_methods(tmp_path, caplog):
    both = {f"{k}": calling(operator.methodcaller("__mul__", k)) for k in (1, 9)}
    runs = jb.sweep(PROBLEMS[0], tmp_path, preset=both, runs=2, **SMALL)
    again = jb.sweep(PROBLEMS[0], tmp_path, preset=dict(reversed(both.items())), runs=2, **SMALL)
    assert runs["method"].tolist() == ["1", "1", "9", "9"]
    assert again.equals(runs)
    assert not caplog.text


def test_code_that_its_seed_does_not_fix_resumes_with_a_warning(tmp_path, caplog):
    rng = np.random.default_rng(0)
    options = {"preset": calling(lambda x: rng.random(x.shape, np.float32)), "runs": 2, **SMALL}
    assert [len(jb.sweep(PROBLEMS[0], tmp_path, **options)) for _ in range(2)] == [2, 2]
    assert "mine makes other runs each time for the same seed" in caplog.text


def test_a_run_that_followed_the_clock_is_replayed(tmp_path, monkeypatch, caplog):
    def ask(key, t, instance, params):
        draws = jb.uniform(key, (params.population, instance.shape[1]))
        return draws < t / params.iterations, t + 1

    method = jb.Method("mine", lambda *_: 0, ask, lambda key, t, *_: t)
    options = {"preset": method, "runs": 1, "population": 12, "time_limit": 0.1}
    jb.sweep(PROBLEMS[0], tmp_path, **options)
    (piece,), (variant,) = Store(tmp_path).pieces(), variants(options | {"runs": None}, PROBLEMS)
    assert not replay.differs(variant, PROBLEMS[0], piece)
    assert not caplog.text
    del piece.arrays["horizons"]
    assert replay.differs(variant, PROBLEMS[0], piece)


COUNTERS = """
import collections, functools
calls, log, total, CONFIG = {"n": 0}, [], 0, {"level": LEVEL}

class Counted:
    def __init__(self):
        self.calls, self.seen, self.level = 0, collections.deque(), LEVEL
    def __call__(self, x):
        self.calls += 1
        self.seen.append(x)
        self.last = x
        return x < self.level

@functools.cache
def level():
    return LEVEL

def by_dict(x):
    global total
    total += 1
    calls["n"] += 1
    log.append(x)
    return x < CONFIG["level"]

def closure():
    count, level = 0, {LEVEL}
    def inner(x):
        nonlocal count
        count += 1
        return [x < y for y in level]
    return inner

CALLBACKS = [by_dict, Counted(), Counted().__call__, closure(), lambda x: x < level()]
CALLBACKS += [functools.partial(lambda x, y: x < y, y=LEVEL), lambda x, *, y=[LEVEL]: x < y[0]]
"""


def test_a_callbacks_hash_follows_its_edits_and_not_its_counters():
    def made(level):
        exec(COUNTERS.replace("LEVEL", str(level)), names := {"__name__": "script"})
        return names["CALLBACKS"]

    for one, same, edited in zip(made(0.5), made(0.5), made(0.6), strict=True):
        same(1.0)
        assert callbacks.hash_of(one) == callbacks.hash_of(same) != callbacks.hash_of(edited), one


@pytest.mark.slow
def test_a_callbacks_hash_is_the_same_in_every_process(tmp_path):
    (tmp_path / "helpers.py").write_text("WORDS = {'a', 'b', 'c'}\ndef f(x): return x in WORDS")
    script = COUNTERS.replace("LEVEL", "0.5") + (
        "import helpers\nfrom jaxbaoa.introspection.callbacks import hash_of\n"
        "print(hash_of(CALLBACKS), hash_of(lambda x: helpers.f(x)))"
    )
    first, second = (python("-Bc", script, cwd=tmp_path, env={"PYTHONHASHSEED": x}) for x in "12")
    (tmp_path / "helpers.py").write_text("WORDS = {'a', 'b'}\ndef f(x): return x in WORDS")
    edited = python("-Bc", script, cwd=tmp_path)
    assert first == second
    assert [a == b for a, b in zip(first.split(), edited.split(), strict=True)] == [True, False]
