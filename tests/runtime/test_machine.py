"""Devices, batches and memory."""

import dataclasses
import threading
import time
from types import SimpleNamespace

import jax
import numpy as np
import pytest
from scipy import sparse

import jaxbaoa as jb
from jaxbaoa.kernels import layout
from jaxbaoa.presets import PRESETS
from jaxbaoa.runtime import compiler, driver, host, machine
from tests.helpers import SMALL, random_problem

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


@pytest.mark.slow
def test_a_batch_that_runs_out_of_memory_is_halved(monkeypatch, caplog):
    problem, options = random_problem(0), {"kernel": "packed", "runs": 2, "workers": 1, **SMALL}
    expected, advance = jb.solve(problem, **options), compiler.Program.advance

    def cramped(self, states, inputs, count):
        if inputs[0].size > 1:
            raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory")
        return advance(self, states, inputs, count)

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


def test_a_problem_too_large_to_pack_runs_on_the_cpu(monkeypatch, caplog, tmp_path):
    problem = jb.load("demo")
    expected = jb.solve(problem, **SMALL)
    monkeypatch.setattr(layout, "packed_bytes", lambda sizes: 10**15)
    monkeypatch.setattr(layout, "pack", lambda *_: pytest.fail("the tables were made"))
    found = jb.solve(problem, kernel="packed", **SMALL)
    np.testing.assert_array_equal(found.covers, expected.covers)
    assert "on the CPU instead" in caplog.text
    swept = jb.sweep("demo", tmp_path, runs=1, kernel="packed", **SMALL)
    assert swept["cost"].tolist() == [expected.best_cost]
    assert jb.prepare(problem).packing is None


def test_the_estimate_of_the_tables_is_near_their_size():
    cycle = sparse.eye_array(4000) + sparse.eye_array(4000, k=1) + sparse.eye_array(4000, k=-3999)
    instance = jb.prepare(jb.Problem(cycle))
    size = sum(table.nbytes for table in jax.tree.leaves(instance.packing))
    assert layout.packed_bytes((*instance.shape, 0)) == pytest.approx(size, rel=0.1)
