"""Whatever state the cache is in, the answer is right and the cache is sound afterwards."""

import errno
import os
import pickle

import jax
import numpy as np
import pytest

import jaxbaoa as jb
from jaxbaoa import _terminal
from jaxbaoa.runtime import cache, compiler, programs
from tests.helpers import SMALL, random_problem

PROBLEM = random_problem(0)


@pytest.fixture
def solve(request, monkeypatch):
    """Says whether it compiled, which here just takes the program that was made before."""
    made, build, load = [], compiler.attributes.build, compiler.serialize_executable
    keep = compiler.Program.__init__
    with monkeypatch.context() as patch:
        patch.setattr(compiler, "_slot", lambda *_: compiler._Slot())
        patch.setattr(compiler.Program, "__init__", lambda *a: made.append(a[1]) or keep(*a))
        jb.solve(PROBLEM, **SMALL)  # so that it is on the disk
        patch.setattr(
            cache, "read", lambda key, read=cache.read: made.append(read(key)) or made[-1]
        )
        expected = jb.solve(PROBLEM, **SMALL).covers
    need, *parts = pickle.loads(made[-2])
    request.getfixturevalue("forgetful")
    builds = []
    monkeypatch.setattr(compiler.attributes, "build", lambda *_: builds.append(build) or made[-1])
    monkeypatch.setattr(compiler, "bytes_of", lambda _: need)
    monkeypatch.setattr(load, "serialize", lambda _: parts)

    def run():
        builds.clear()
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
def test_a_damaged_entry_is_replaced_once_and_quietly(solve, forgetful, harm, caplog):
    assert [solve(), solve()] == [True, False]
    [entry] = forgetful.iterdir()
    entry.write_bytes(harm(entry.read_bytes()))
    assert [solve(), solve()] == [True, False]
    assert (caplog.text, list(forgetful.iterdir())) == ("", [entry])


def test_other_versions_and_settings_have_their_own_entries(solve, monkeypatch):
    solve()
    with jax.numpy_rank_promotion("raise"):
        assert solve()
    monkeypatch.setattr(compiler, "_installation", lambda: ("later",))
    assert [solve(), solve()] == [True, False]


@pytest.mark.parametrize("fault", [errno.ENOSPC, errno.EROFS])
def test_a_full_or_read_only_disk(solve, forgetful, monkeypatch, fault):
    def refuse(descriptor):
        raise OSError(fault, os.strerror(fault))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", refuse)
        assert [solve(), solve(), list(forgetful.iterdir())] == [True, True, []]
    assert [solve(), solve()] == [True, False]


@pytest.mark.skipif(os.name != "posix", reason="the modes are POSIX's")
def test_what_others_can_write_is_not_trusted(solve, forgetful, caplog):
    solve()
    for path in (forgetful, forgetful.parent, *forgetful.iterdir()):
        path.chmod(0o777)
        assert solve()
        path.chmod(0o700)
    assert caplog.text.count("others can write") == 1


def test_it_can_be_turned_off(solve, monkeypatch, tmp_path):
    monkeypatch.setenv("JAXBAOA_CACHE", "off")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    assert [solve(), solve(), list(tmp_path.iterdir())] == [True, True, []]


def test_the_entries_used_longest_ago_go_first(forgetful, monkeypatch):
    monkeypatch.setattr(cache, "MOST_BYTES", 2500)
    for age, key in enumerate("ab"):
        cache.write(key, bytes(1000))
        os.utime(forgetful / key, (age, age))
    assert cache.read("a") == bytes(1000)
    cache.write("c", bytes(1000))
    assert sorted(path.name for path in forgetful.iterdir()) == ["a", "c"]


def test_an_edited_operator_never_gets_its_old_program(monkeypatch):
    def transfer(x):
        return x * 0 + chance[0]

    def diversity():
        return jb.solve(PROBLEM, transfer=transfer, rule="STD", **SMALL).diversity.sum()

    chance = np.float32([0.5])
    varied, chance[0] = diversity(), 0
    assert diversity() == 0 < varied
    chance[0] = 0.5
    monkeypatch.setattr(compiler, "_slot", lambda *_: compiler._Slot())
    monkeypatch.setattr(programs, "lower", lambda *_: pytest.fail("compiled again"))
    assert diversity() == varied


def test_a_terminal_shows_that_it_compiles(capsys, monkeypatch):
    for is_terminal in (False, True):
        monkeypatch.setattr("sys.stderr.isatty", lambda is_terminal=is_terminal: is_terminal)
        with _terminal.compiling():
            assert ("compiling" in capsys.readouterr().err) == is_terminal
