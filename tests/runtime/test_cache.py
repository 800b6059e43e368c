"""Whatever state the cache is in, the answer is right and the cache is sound afterwards."""

import errno
import os

import jax
import numpy as np
import pytest

import jaxbaoa as jb
from jaxbaoa import _jax_internals, _terminal
from jaxbaoa.runtime import cache, compiler, programs
from tests.helpers import SMALL, python, random_problem

PROBLEM = random_problem(0)
CONTENT = bytes(range(256)) * 4  # stands in for a serialized program


@pytest.fixture
def solve(request, monkeypatch, forget_programs):
    """Solves as a new process would, on an empty cache at first, and says whether it compiled.

    To save time, compiling and loading both just give the program that the other tests share.
    """
    shared, compiled = [], compiler.compiled
    with monkeypatch.context() as patch:
        patch.setattr(compiler, "compiled", lambda *a: shared.append(compiled(*a)) or shared[-1])
        expected = jb.solve(PROBLEM, **SMALL).covers
    executable, builds = shared[0]._executable, []
    request.getfixturevalue("empty_cache")
    monkeypatch.setattr(
        _jax_internals, "compile_tuned", lambda *_: builds.append(1) or (executable, True)
    )
    monkeypatch.setattr(compiler, "bytes_of", lambda _: shared[0].bytes)
    monkeypatch.setattr(_jax_internals, "serialized", lambda _: [CONTENT])
    monkeypatch.setattr(_jax_internals, "deserialized", lambda *_, **__: executable)

    def run():
        builds.clear()
        forget_programs()
        np.testing.assert_array_equal(jb.solve(PROBLEM, **SMALL).covers, expected)
        return bool(builds)

    return run


@pytest.mark.parametrize(
    "harm",
    [
        lambda entry: entry[: len(entry) // 2],
        lambda entry: b"",
        lambda entry: entry[:-99] + bytes(9) + entry[-90:],
        lambda entry: entry.replace(b"program 1", b"program 2", 1),
    ],
)
def test_a_damaged_entry_is_replaced_once_and_quietly(solve, empty_cache, harm, caplog):
    assert [solve(), solve()] == [True, False]
    [entry] = empty_cache.iterdir()
    entry.write_bytes(harm(entry.read_bytes()))
    assert [solve(), solve()] == [True, False]
    assert (caplog.text, list(empty_cache.iterdir())) == ("", [entry])


def test_an_entry_that_loads_and_cannot_run_is_replaced(solve, empty_cache, monkeypatch):
    class Hollow:
        def __init__(self, sound):
            self.args_info = sound.args_info

        def __call__(self, *_):
            raise jax.errors.JaxRuntimeError("NOT_FOUND: Function wrapped_convert not found")

    solve()
    load = _jax_internals.deserialized
    with monkeypatch.context() as patch:
        patch.setattr(_jax_internals, "deserialized", lambda *_, **__: Hollow(load()))
        assert solve()
        patch.setattr(cache, "write", lambda *_: None)
        assert solve()
        assert not list(empty_cache.iterdir())
    assert [solve(), solve()] == [True, False]


@pytest.mark.slow
def test_a_program_out_of_jaxs_own_cache_is_not_stored(tmp_path):
    ours = tmp_path / "ours"
    script = f"import jaxbaoa as jb; print(jb.solve(jb.load('demo'), **{SMALL}).best_cost)"
    env = {
        "JAXBAOA_CACHE": str(ours),
        "JAX_COMPILATION_CACHE_DIR": str(tmp_path / "jax"),
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
    }
    first = python("-c", script, env=env)
    [entry] = (ours / "programs").iterdir()
    entry.unlink()
    assert python("-c", script, env=env) == first
    assert not entry.exists()


def test_other_versions_and_settings_have_their_own_entries(solve, monkeypatch):
    solve()
    with jax.numpy_rank_promotion("raise"):
        assert solve()
    monkeypatch.setattr(compiler, "installation", lambda: ("later",))
    assert [solve(), solve()] == [True, False]


@pytest.mark.parametrize("fault", [errno.ENOSPC, errno.EROFS])
def test_a_full_or_read_only_disk(solve, empty_cache, monkeypatch, fault):
    def refuse(descriptor):
        raise OSError(fault, os.strerror(fault))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", refuse)
        assert [solve(), solve(), list(empty_cache.iterdir())] == [True, True, []]
    assert [solve(), solve()] == [True, False]


@pytest.mark.skipif(os.name != "posix", reason="the modes are POSIX's")
def test_what_others_can_write_is_not_trusted(solve, empty_cache, caplog):
    solve()
    for path in (empty_cache, empty_cache.parent, *empty_cache.iterdir()):
        path.chmod(0o777)
        assert solve()
        path.chmod(0o700)
    assert caplog.text.count("others can write") == 1


def test_it_can_be_turned_off(solve, monkeypatch, tmp_path):
    monkeypatch.setenv("JAXBAOA_CACHE", "off")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    assert [solve(), solve(), list(tmp_path.iterdir())] == [True, True, []]


def test_the_entries_used_longest_ago_go_first(empty_cache, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 2500)
    for age, key in enumerate("ab"):
        cache.write(key, bytes(1000))
        os.utime(empty_cache / key, (age, age))
    assert cache.read("a") == bytes(1000)
    cache.write("c", bytes(1000))
    assert sorted(path.name for path in empty_cache.iterdir()) == ["a", "c"]


@pytest.mark.slow
def test_an_edited_operator_never_gets_its_old_program(monkeypatch, forget_programs):
    def transfer(x):
        return x * 0 + chance[0]

    def diversity():
        return jb.solve(PROBLEM, transfer=transfer, rule="STD", **SMALL).diversity.sum()

    chance = np.float32([0.5])
    varied, chance[0] = diversity(), 0
    assert diversity() == 0 < varied
    chance[0] = 0.5
    forget_programs()
    monkeypatch.setattr(programs, "lower", lambda *_: pytest.fail("compiled again"))
    assert diversity() == varied


def test_a_terminal_shows_that_it_compiles(capsys, monkeypatch):
    for is_terminal in (False, True):
        monkeypatch.setattr("sys.stderr.isatty", lambda is_terminal=is_terminal: is_terminal)
        with _terminal.compiling():
            assert ("compiling" in capsys.readouterr().err) == is_terminal
