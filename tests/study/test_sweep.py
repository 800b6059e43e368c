import dataclasses
import errno
import functools
import json
import os
import shutil
import subprocess
import sys
import threading
import time
from dataclasses import replace
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import jaxbaoa as jb
from jaxbaoa.presets import PRESETS
from jaxbaoa.runtime import programs
from jaxbaoa.runtime.driver import Driver
from jaxbaoa.study import design, executors, store
from jaxbaoa.study.store import Store
from jaxbaoa.study.variants import variants
from tests.helpers import CLIMB, ROOT, SMALL, flags, python, random_problem

STUDY = {"transfer": "S1,V3", "runs": 5, "piece_runs": 2, **SMALL}
# Long enough to be killed halfway. An unoptimized program needs fewer iterations for that.
LONG = {"transfer": "all", "runs": 6, "piece_runs": 1, "population": 12}
LONG["iterations"] = 20 if jax.config.values["jax_disable_most_optimizations"] else 300


def contents(folder):
    return {
        (*piece.cell, seed): (piece.arrays["costs"][k], piece.arrays["covers"][k].tobytes())
        for piece in Store(folder).pieces()
        for k, seed in enumerate(piece.arrays["seeds"].tolist())
    }


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    jb.sweep("demo", folder, **LONG)
    assert len(contents(folder)) == 48
    return contents(folder)


@pytest.fixture
def computed(monkeypatch):
    """The seeds that get computed."""
    seeds, compute = [], executors.compute
    monkeypatch.setattr(
        executors,
        "compute",
        lambda some, *more: seeds.extend(some[0].seeds) or compute(some, *more),
    )
    return seeds


def test_a_run_equals_solve(tmp_path):
    runs = jb.sweep("demo", tmp_path, seed=3, alpha=[2, 5], **STUDY)
    result = jb.solve(jb.load("demo"), runs=5, seed=3, transfer="S1", alpha=2, **SMALL)
    chosen = runs[runs["method"] == "S1-ELIT alpha=2.0"]
    assert chosen["cost"].tolist() == result.costs.tolist()
    assert (
        contents(tmp_path)["demo", chosen["settings"].iloc[0], 7][1] == result.covers[4].tobytes()
    )
    columns = ["instance", "preset", "move", "transfer", "rule", "seed", "cost"]
    assert (
        pd.read_csv(tmp_path / "runs.csv")[columns].values.tolist() == runs[columns].values.tolist()
    )
    assert len(runs) == 20


@pytest.mark.slow
def test_a_sweep_reaches_a_device_as_a_few_large_batches(orlib, tmp_path, monkeypatch):
    sizes, run, options = [], Driver._run_batch, {"population": 12, "iterations": 2}
    monkeypatch.setattr(
        Driver, "_run_batch", lambda *given: sizes.append(len(given[2])) or run(*given)
    )
    runs = jb.sweep("4", tmp_path, transfer="all", kernel="packed", workers=1, **options)
    assert sum(sizes) == 8 * 31 * 10
    assert len(sizes) <= 8
    assert min(sizes) >= 8 * 31
    stored = contents(tmp_path)
    for (name, transfer, key), _ in runs.groupby(["instance", "transfer", "settings"]):
        alone = jb.solve(jb.load(name), runs=31, transfer=transfer, **options)
        assert [stored[name, key, seed][1] for seed in range(31)] == [
            c.tobytes() for c in alone.covers
        ]


@pytest.mark.parametrize(
    ("presets", "time_limit", "chosen"),
    [("paper,hybrid", 1, "cpu"), ("paper,hybrid", None, None), ("paper,ga", 1, None)],
)
def test_timed_runs_all_get_one_kind_of_device(
    presets, time_limit, chosen, tmp_path, monkeypatch, caplog
):
    def locally(tasks, resources):
        given.append(resources.devices)
        yield from ()

    given, cpus, gpus = [], jax.local_devices(), [SimpleNamespace(platform="gpu")]
    monkeypatch.setattr(jax, "local_devices", lambda backend=None: cpus if backend else gpus)
    monkeypatch.setattr(executors, "locally", locally)
    jb.sweep("demo", tmp_path, preset=presets, time_limit=time_limit)
    assert (given, "all run on one" in caplog.text) == ([chosen], bool(chosen))


def test_timed_runs_from_different_devices_get_a_warning(tmp_path, monkeypatch, caplog):
    jb.sweep("demo", tmp_path, runs=1, time_limit=60, **SMALL)
    assert not caplog.text
    encode = store.encode
    monkeypatch.setattr(
        store, "encode", lambda x, *rest: encode(replace(x, device="1 × H100"), *rest)
    )
    runs = jb.sweep("demo", tmp_path, runs=2, time_limit=60, **SMALL)
    jb.tables(runs)
    assert runs["device"].tolist() == ["cpu", "H100"]
    assert caplog.text.count("different devices (H100, cpu)") == 2


def test_resuming_extending_and_other_settings(tmp_path, computed, caplog):
    jb.sweep("demo", tmp_path, **STUDY)
    computed.clear()
    assert len(jb.sweep("demo", tmp_path, **STUDY | {"runs": 7, "piece_runs": 4})) == 14
    assert sorted(computed) == [5, 5, 6, 6]
    runs = jb.sweep("demo", tmp_path, **STUDY | {"iterations": 3})
    assert "different settings" in caplog.text
    assert runs.groupby("method").size()[
        ["V3-ELIT iterations=3", "V3-ELIT iterations=6"]
    ].tolist() == [5, 7]
    impostor = random_problem(0)
    impostor.name = "demo"
    with pytest.raises(jb.InputError, match="different instance named 'demo'"):
        jb.sweep(impostor, tmp_path, **STUDY)


def _on_host(factor):
    return lambda x: jax.pure_callback(lambda x: factor * np.asarray(x), x, x)


@pytest.mark.parametrize(
    "scaled",
    [
        lambda factor: lambda x: factor * x,
        lambda factor: jax.jit(functools.partial(jnp.multiply, np.r_[[1.0] * 255, factor])),
        lambda factor: jax.jit(functools.partial(jnp.multiply, jnp.full(1024, factor))),
        lambda factor: functools.partial(
            lambda key, x: x * jax.random.uniform(key), jax.random.key(int(factor))
        ),
        _on_host,
    ],
)
def test_an_edited_operator_is_another_method(scaled):
    def move(change):
        return lambda key, swarm, params: change(swarm.positions)

    moves = [move(scaled(factor)) for factor in (1.0, 2.0, 1.0)]
    assert len(variants({"move": moves}, [jb.load("demo")])) == 2


def test_options_of_the_hybrid_and_names_of_sets(orlib):
    assert len(variants({"preset": "paper,hybrid", "lanes": [1, 2]})) == 3
    assert [p.name for p in design.problems(["6", "scp61"], False)] == [
        f"scp6{k}" for k in range(1, 6)
    ]


@pytest.mark.slow
def test_sigkill_then_resume(tmp_path, undisturbed):
    command = [sys.executable, "-m", "jaxbaoa", "sweep", "demo", "--out", tmp_path, *flags(LONG)]
    for pieces in (1, 15):
        with subprocess.Popen(command) as process:
            while process.poll() is None and len(list(tmp_path.glob("pieces/*.npz"))) < pieces:
                time.sleep(0.002)
            process.kill()
    assert 15 <= len(contents(tmp_path)) < 48
    (tmp_path / "pieces" / ".demo-0-0.npz.1234.part").write_bytes(b"PK half a piece")
    jb.sweep("demo", tmp_path, **LONG)
    assert contents(tmp_path) == undisturbed


@pytest.mark.slow
def test_two_shards(tmp_path, undisturbed, cli):
    for shard, total in (("1/2", 24), ("2/2", 48), ("0/2", 48)):
        assert cli("sweep", "demo", "--out", tmp_path, "--shard", shard, *flags(LONG))[0] == 0
        assert len(pd.read_csv(tmp_path / "runs.csv")) == total
    assert contents(tmp_path) == undisturbed


@pytest.mark.slow
def test_dask_with_a_worker_killed(tmp_path, undisturbed):
    distributed = pytest.importorskip("distributed")
    settings = {
        "n_workers": 0,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "processes": False,
    }
    with distributed.LocalCluster(protocol="tcp://", **settings) as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += [
            "--host",
            "127.0.0.1",
            "--nthreads",
            "1",
            "--no-nanny",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        workers = [subprocess.Popen(command, cwd=tmp_path) for _ in range(2)]

        def sabotage(share, text):
            if share > 0.2:
                workers[0].kill()

        try:
            cluster.wait_for_workers(2, timeout=120)
            jb.sweep(
                "demo",
                tmp_path / "study",
                scheduler=cluster.scheduler_address,
                progress=sabotage,
                **LONG,
            )
            assert workers[0].wait(10) != 0
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert contents(tmp_path / "study") == undisturbed


@pytest.mark.slow
@pytest.mark.parametrize(
    "own",
    [
        {"move": lambda key, swarm, params: -swarm.positions},
        {"preset": CLIMB, "transfer": None, "keep": [0.5, 0.7]},
    ],
)
def test_dask_waits_aloud_for_a_worker_and_compiles_own_code_once(
    tmp_path, monkeypatch, caplog, own, empty_cache
):
    distributed = pytest.importorskip("distributed")
    lowered, lower = [], programs.lower
    monkeypatch.setattr(programs, "lower", lambda *given: lowered.append(1) or lower(*given))
    where = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with distributed.LocalCluster(n_workers=0, processes=False, **where) as cluster:

        def come_when_called():
            while "no workers" not in caplog.text and not done.wait(0.05):
                pass
            cluster.scale(1)

        done, helper = threading.Event(), threading.Thread(target=come_when_called)
        helper.start()
        try:
            runs = jb.sweep("demo", tmp_path, scheduler=cluster.scheduler_address, **STUDY | own)
        finally:
            done.set()
            helper.join()
    assert (len(runs), len(lowered), "no workers" in caplog.text) == (10, 1, True)


@pytest.mark.slow
def test_a_dask_worker_uses_all_its_devices():
    script = """
import jaxbaoa as jb
from jaxbaoa.study import design, executors, variants
executors.compute = lambda bundle, devices: print(*(device.id for device in devices))
demo = jb.load("demo")
for task in design.tasks([demo], variants.variants({}), range(2), 1):
    executors._on_worker(executors._Message([task]), demo)
"""
    flags = {"XLA_FLAGS": "--xla_force_host_platform_device_count=2"}
    assert python("-c", script, env=flags) == "0 1\n1 0\n"


@pytest.mark.parametrize(
    "harm", [lambda b: b[:200], lambda b: b"", lambda b: b[:150] + bytes(9) + b[159:]]
)
def test_a_damaged_piece_is_named_and_redone(tmp_path, caplog, computed, harm):
    jb.sweep("demo", tmp_path, **STUDY)
    before, victim = contents(tmp_path), Store(tmp_path).files()[0]
    victim.write_bytes(harm(victim.read_bytes()))
    computed.clear()
    jb.sweep("demo", tmp_path, **STUDY)
    assert f"{victim.name} is damaged" in caplog.text
    assert (computed, contents(tmp_path)) == ([0, 1], before)


def test_a_full_disk_loses_nothing(tmp_path, monkeypatch, cli):
    def full(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    jb.sweep("demo", tmp_path, **STUDY)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*")}
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        status, _, err = cli("sweep", "demo", "--out", tmp_path, *flags(STUDY | {"runs": 9}))
    assert status == 2
    assert "finished pieces are safe" in err
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.*")} == before


def test_a_failing_piece_does_not_sink_the_rest(tmp_path):
    def broken(key, swarm, params):
        raise ZeroDivisionError("oops")

    runs = jb.sweep("demo", tmp_path, move=[broken, "aoa"], runs=2, **SMALL)
    assert runs["move"].tolist() == ["aoa", "aoa"]
    assert runs.attrs["failures"] == [
        "demo, paper broken V3-ELIT, seeds 0 to 1: ZeroDivisionError: oops"
    ]


def test_toml_with_flags_on_top(tmp_path, cli):
    text = 'instances = ["demo"]\nout = "study"\nruns = 9\n'
    text += "population = 12\niterations = 6\nmoa-min = [0.1, 0.3]\n"
    (tmp_path / "study.toml").write_text(text)
    assert (
        cli("sweep", "--config", tmp_path / "study.toml", "--runs", 1, "--alpha", "2,3.5")[0] == 0
    )
    runs = jb.read_runs(tmp_path / "study")
    assert runs[["moa_min", "alpha"]].values.tolist() == [
        [0.1, 2],
        [0.1, 3.5],
        [0.3, 2],
        [0.3, 3.5],
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["demo", "--shard", "3/2"], "from 0 to 2"),
        (["demo", "--shard", "2"], "I/N"),
        (["demo", "--rule", "STD,nope"], "unknown rule 'nope'"),
        (["demo", "--alpha", "x"], "--alpha takes numbers"),
        (["demo", "nowhere"], "nowhere"),
        ([], "at least one instance"),
    ],
)
def test_bad_input_starts_nothing(tmp_path, cli, arguments, message):
    status, _, err = cli("sweep", *arguments, "--out", tmp_path / "study")
    assert (status, message in err, (tmp_path / "study").exists()) == (2, True, False)


def test_a_format_1_store_opens_whole(tmp_path, computed):
    folder = shutil.copytree(ROOT / "tests" / "release" / "e2a195e" / "study", tmp_path / "study")
    stored, runs = pd.read_csv(folder / "runs.csv"), jb.read_runs(folder)
    columns = ["instance", "method", "seed", "cost", "last_improvement"]
    assert runs[columns].values.tolist() == stored[columns].values.tolist()
    for (name, _, _), (cost, cover) in contents(folder).items():
        assert jb.load(name).cost(np.frombuffer(cover, bool)) == cost
    assert len(jb.sweep("demo", folder, transfer="S1,V3", runs=3, **SMALL)) == 6
    assert computed == [2, 2]
    (folder / "study.json").write_text(json.dumps({"format_version": 4}))
    with pytest.raises(jb.InputError, match="upgrade jaxbaoa"):
        jb.read_runs(folder)


def test_runs_of_another_revision_stay_apart(tmp_path, monkeypatch, caplog):
    options = {"preset": "hybrid", "runs": 2, "iterations": 1}
    with monkeypatch.context() as patch:
        patch.setitem(PRESETS, "hybrid", dataclasses.replace(PRESETS["hybrid"], revision=1))
        patch.setattr(
            executors, "solve_requests", lambda *_: [jb.solve(jb.load("demo"), runs=2, **SMALL)]
        )
        jb.sweep("demo", tmp_path, **options)
    runs = jb.sweep("demo", tmp_path, **options)
    assert "runs of revision 1 of hybrid, which is now at revision 4" in caplog.text
    assert runs.groupby("method").size().tolist() == [2, 2]


def test_threads_take_short_turns_during_a_sweep_only(tmp_path):
    during, before = [], sys.getswitchinterval()

    def note(share, text):
        during.append(sys.getswitchinterval())

    jb.sweep("demo", tmp_path, runs=1, progress=note, **SMALL)
    assert max(during) < 0.001 < before
    assert sys.getswitchinterval() == pytest.approx(before)
