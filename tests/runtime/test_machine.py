"""Devices, batches and memory."""

import dataclasses
import math
import os
import threading
import time
from types import SimpleNamespace

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import jaxbaoa as jb
from jaxbaoa import _helper
from jaxbaoa.covering.backends import PACKED
from jaxbaoa.covering.backends.packed import packing
from jaxbaoa.presets import PRESETS
from jaxbaoa.runtime import cards, compiler, driver, host, machine
from tests.helpers import SMALL, flags, python, random_problem

GB = 2**30


@pytest.mark.parametrize(
    ("per_run", "threads", "batch"),
    [(10**3, 4, 125), (40_000, 4, 4), (90_000, 4, 1), (400_000, 1, 1)],
)
def test_batches_stay_within_what_xla_says(monkeypatch, per_run, threads, batch):
    monkeypatch.setattr(machine, "free_memory", lambda device=None: 10**6)
    plan, cpu = jb.configure(kernel="packed").plan, jax.devices()[:1]
    assert machine.place(1000, 1, plan, cpu, 4, lambda size: size * per_run) == (
        cpu * threads,
        batch,
    )
    with pytest.raises(jb.InputError, match="lower population"):
        machine.place(1000, 1, plan, cpu, 4, lambda size: size * 10**6)


@pytest.mark.parametrize(("per_run", "batch"), [(10**3, 2), (400_000, 1)])
def test_a_single_fused_run_is_doubled_if_there_is_room(per_run, batch, monkeypatch):
    monkeypatch.setattr(machine, "free_memory", lambda device=None: 10**6)
    plan, cpu = jb.configure(kernel="fused").plan, jax.devices()[:1]
    assert machine.place(1, 1, plan, cpu, 1, lambda size: size * per_run).batch == batch


@pytest.mark.slow
@pytest.mark.parametrize("error", [jax.errors.JaxRuntimeError, ValueError])  # in a later call
def test_a_batch_that_runs_out_of_memory_is_halved(error, monkeypatch, caplog):
    problem, options = random_problem(0), {"kernel": "packed", "runs": 2, "workers": 1, **SMALL}
    expected, advance = jb.solve(problem, **options), compiler.Program.advance

    def cramped(self, states, inputs, *rest):
        if inputs[0].size > 1:
            raise error("RESOURCE_EXHAUSTED: Out of memory")
        return advance(self, states, inputs, *rest)

    monkeypatch.setattr(compiler.Program, "advance", cramped)
    found = jb.solve(problem, **options)
    assert "halving" in caplog.text
    np.testing.assert_array_equal(found.covers, expected.covers)
    np.testing.assert_array_equal(found.history, expected.history)


def test_a_sweeps_threads_share_one_budget(monkeypatch, tmp_path):
    needs, running, peaks, run, lock = [], [], [], driver.Driver._run_batch, threading.Lock()

    def watched(self, program, *rest):
        with lock:
            needs.append(program.bytes)
            running.append(1)
            peaks.append(len(running))
        time.sleep(0.02)
        run(self, program, *rest)
        running.pop()

    monkeypatch.setattr(driver.Driver, "_run_batch", watched)
    jb.solve(jb.load("demo"), **SMALL)
    monkeypatch.setattr(machine, "free_memory", lambda device=None: 2 * needs[0])
    assert len(jb.sweep("demo", tmp_path, runs=8, piece_runs=1, workers=8, **SMALL)) == 8
    assert max(peaks) == 1


def test_a_method_that_a_gpu_would_slow_stays_on_the_cpu(monkeypatch):
    cpus, gpus = jax.local_devices(), [SimpleNamespace(platform="gpu")]
    monkeypatch.setattr(jax, "local_devices", lambda backend=None: cpus if backend else gpus)
    assert machine.devices_for(PRESETS["paper"].algorithm) == gpus
    assert machine.devices_for(PRESETS["hybrid"].algorithm) == cpus
    assert (
        machine.devices_for(dataclasses.replace(PRESETS["hybrid"].algorithm, suits_gpu=True))
        == gpus
    )


@pytest.mark.parametrize(("chosen", "cure"), [(None, "add cpu to JAX_PLATFORMS"), ("gpu", "leave")])
def test_such_a_method_goes_to_a_gpu_only_with_a_notice(chosen, cure, monkeypatch, notices):
    def only_a_gpu(backend=None):
        if backend == "cpu":
            raise RuntimeError("Unknown backend cpu")
        return gpus

    gpus = [SimpleNamespace(platform="gpu")]
    monkeypatch.setattr(jax, "local_devices", only_a_gpu)
    assert (machine.devices_for(PRESETS["paper"].algorithm, chosen), notices.text) == (gpus, "")
    assert machine.devices_for(PRESETS["auto"].algorithm, chosen) == gpus
    assert f"far slower on a GPU than on a CPU; {cure}" in notices.text


def test_the_command_line_chooses_the_device(cli, tmp_path):
    small = flags(SMALL)
    assert (
        '"device": "1 \\u00d7 cpu"' in cli("solve", "demo", "--device", "CPU", "--json", *small)[1]
    )
    assert cli("sweep", "demo", "--device", "cpu", "--runs", 1, "--out", tmp_path, *small)[0] == 0
    assert pd.read_csv(tmp_path / "runs.csv")["device"].tolist() == ["cpu"]
    for command in (["solve", "--preset", "auto"], ["sweep", "--out", tmp_path / "new"]):
        status, _, err = cli(*command, "demo", "--device", "gpu")
        assert (status, err) == (2, "error: JAX has no GPU here; jaxbaoa doctor says why\n")
        assert "cpu, gpu" in cli(*command, "demo", "--device", "tpu")[2]
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize(("unclaimed", "free"), [(70, 58), (3, 5), (math.inf, 58)])
def test_a_cards_free_memory_counts_what_other_processes_hold(unclaimed, free, monkeypatch):
    stats = {"bytes_limit": 60, "pool_bytes": 4, "bytes_in_use": 2}
    card = SimpleNamespace(platform="gpu", local_hardware_id=1, memory_stats=lambda: stats)
    monkeypatch.setattr(cards, "unclaimed_bytes", {1: unclaimed}.get)
    assert machine.free_memory(card) == free


@pytest.mark.gpu
def test_the_driver_says_how_much_of_a_card_is_unclaimed():
    if (card := jax.devices()[0]).platform == "cpu":
        pytest.skip("it needs a card")
    before, held = cards.unclaimed_bytes(card.local_hardware_id), jax.numpy.ones(GB, "uint8")
    held.block_until_ready()
    assert 0 < cards.unclaimed_bytes(card.local_hardware_id) <= before < math.inf


def test_our_own_processes_leave_a_cards_memory_to_others(monkeypatch):
    name = "XLA_PYTHON_CLIENT_PREALLOCATE"
    monkeypatch.delenv(name)
    helper = _helper.Helper()
    try:
        assert helper.call(os.getenv, name) == "false"
    finally:
        helper.end()
    show = f"import os, jaxbaoa.cli as c; c.main = lambda: print(os.environ['{name}']); c.run()"
    assert python("-c", show) + python("-c", show, env={name: "true"}) == "false\ntrue\n"


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="it needs fork")
def test_the_chosen_devices_are_kept_after_a_fork():
    script = """
import multiprocessing, jax, jaxbaoa as jb
devices = jax.devices()
def used(count):
    return jb.solve(jb.load("demo"), runs=3, iterations=1, devices=devices[-count:]).device
def refused(kind):
    try: jb.solve(jb.load("demo"), devices=kind)
    except jb.InputError as error: return str(error)[:14]
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.map(used, [1, 2]) + pool.map(refused, ["gpu"]))
"""
    three = {"XLA_FLAGS": "--xla_force_host_platform_device_count=3", "SLURM_CPUS_PER_TASK": "1"}
    assert python("-c", script, env=three) == "['1 × cpu', '2 × cpu', 'JAX has no GPU']\n"


@pytest.mark.parametrize(
    ("membership", "files", "environment"),
    [
        (
            "0::/slurm/job/step",
            {"slurm/job/memory.max": 2 * GB, "slurm/cpu.max": "50000 100000"},
            {},
        ),
        ("0::/a", {"memory.max": "max", "a/memory.high": 2 * GB, "a/cpu.max": "1000 1000"}, {}),
        (
            "5:memory:/docker/x\n3:cpu,cpuacct:/docker/x",
            {
                "memory/memory.limit_in_bytes": 2 * GB,
                "cpu,cpuacct/docker/x/cpu.cfs_quota_us": 100_000,
                "cpu,cpuacct/docker/x/cpu.cfs_period_us": 100_000,
                "cpu,cpuacct/cpu.cfs_quota_us": -1,
                "cpu,cpuacct/cpu.cfs_period_us": 100_000,
            },
            {},
        ),
        ("", {}, {"SLURM_MEM_PER_NODE": "2048", "SLURM_CPUS_PER_TASK": "1"}),
        ("", {}, {"SLURM_MEM_PER_CPU": "2048", "SLURM_CPUS_PER_TASK": "1"}),
    ],
)
def test_limits_of_containers_and_jobs(monkeypatch, tmp_path, membership, files, environment):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(str(text))
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(host, "_ROOT", tmp_path)
    monkeypatch.setattr(host.psutil.Process, "memory_info", lambda _: SimpleNamespace(rss=GB // 2))
    monkeypatch.setattr(host.psutil, "virtual_memory", lambda: SimpleNamespace(available=9 * GB))
    assert (host.cores(), host.free_memory()) == (1, 1.5 * GB)


def test_a_limit_on_address_space_counts_all_that_is_mapped(monkeypatch, tmp_path):
    resource = pytest.importorskip("resource")
    caps, own = {resource.RLIMIT_AS: 4 * GB}, SimpleNamespace(rss=GB // 2, vms=3 * GB, data=GB)
    monkeypatch.setattr(host, "_ROOT", tmp_path)
    monkeypatch.setattr(host.sys, "platform", "linux")
    monkeypatch.setattr(host.psutil.Process, "memory_info", lambda _: own)
    monkeypatch.setattr(host.psutil, "virtual_memory", lambda: SimpleNamespace(available=9 * GB))
    monkeypatch.setattr(
        resource, "getrlimit", lambda kind: [caps.get(kind, resource.RLIM_INFINITY)]
    )
    assert host.free_memory() == GB
    caps = {resource.RLIMIT_DATA: 3 * GB}
    assert host.free_memory() == 2 * GB


def test_a_problem_too_large_to_pack_runs_on_the_cpu(monkeypatch, notices, tmp_path):
    problem = jb.load("demo")
    expected = jb.solve(problem, **SMALL)
    monkeypatch.setattr(type(PACKED), "table_bytes", lambda self, sizes: 10**15)
    monkeypatch.setattr(packing, "pack", lambda *_: pytest.fail("the tables were made"))
    found = jb.solve(problem, kernel="packed", **SMALL)
    np.testing.assert_array_equal(found.covers, expected.covers)
    assert "on the CPU instead" in notices.text
    swept = jb.sweep("demo", tmp_path, runs=1, kernel="packed", **SMALL)
    assert swept["cost"].tolist() == [expected.best_cost]
    assert jb.prepare(problem).tables is None


def test_the_estimate_of_the_tables_is_near_their_size():
    cycle = sparse.eye_array(4000) + sparse.eye_array(4000, k=1) + sparse.eye_array(4000, k=-3999)
    instance = jb.prepare(jb.Problem(cycle))
    size = sum(table.nbytes for table in jax.tree.leaves(instance.tables))
    assert PACKED.table_bytes((*instance.shape, 0)) == pytest.approx(size, rel=0.1)


def test_a_batch_takes_over_the_inputs_and_the_chunks_of_the_one_before(monkeypatch):
    def watched(program, states, inputs, count, *rest):
        calls.append((count, [x for x in inputs if isinstance(x, jax.Array)]))
        return advance(program, states, inputs, count, *rest)

    calls, advance = [], driver.Program.advance
    problem, options = jb.load("demo"), SMALL | {"iterations": 40}
    alone = [jb.solve(problem, seed=seed, **options).mean_history[0] for seed in range(3)]
    monkeypatch.setattr(driver.Program, "advance", watched)
    monkeypatch.setattr(driver, "_CHUNK_SECONDS", 1e3)
    result = jb.solve(problem, runs=3, workers=1, devices="cpu", **options)
    assert result.mean_history.tolist() == [history.tolist() for history in alone]
    counts, placed = zip(*calls, strict=True)
    assert counts == (0, 16, 256, 0, 256, 0, 256)
    assert not placed[0] and placed[3] and [*map(id, placed[3])] == [*map(id, placed[5])]
