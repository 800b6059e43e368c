import functools
import gc
import os
import subprocess
import sys
from pathlib import Path

import pytest

from jaxbaoa import _preallocation
from jaxbaoa.cli import main


def _xla_accepts(flag):
    """Tried in a process of its own, since XLA exits on a flag that it doesn't know."""
    trial = [sys.executable, "-c", "import jax; jax.devices('cpu')"]
    environment = os.environ | {"XLA_FLAGS": flag}
    return subprocess.run(trial, env=environment, capture_output=True, check=False).returncode == 0


def _compile_quickly():
    """Turn most optimizations off, and use XLA's older code generator where it still has one."""
    os.environ["JAX_DISABLE_MOST_OPTIMIZATIONS"] = "1"
    flags = ["--xla_cpu_use_fusion_emitters=false", "--xla_cpu_parallel_codegen_split_count=1"]
    own = os.environ.get("XLA_FLAGS", "")
    os.environ["XLA_FLAGS"] = " ".join([*filter(_xla_accepts, flags), own]).strip()


def _wants_a_card(config):
    return "gpu" in config.option.markexpr.replace("not gpu", "")


def pytest_configure(config):
    """This comes before JAX is imported, and the workers inherit what it sets."""
    _preallocation.turn_off()
    if _wants_a_card(config):
        return
    os.environ["JAX_PLATFORMS"] = "cpu"
    # The tests are bound by compilation. `.ci/run` sets the variable to 0, and so tests the machine
    # code that users get.
    if "JAX_DISABLE_MOST_OPTIMIZATIONS" not in os.environ:
        _compile_quickly()


def pytest_ignore_collect(collection_path, config):
    """`-m gpu` imports no other tests, so it works without the packages that those need."""
    if config.option.markexpr == "gpu" and collection_path.match("test_*.py"):
        return "mark.gpu" not in collection_path.read_text("utf-8") or None
    return None


# Tracing makes millions of objects, and at the usual threshold the collector rescans them all.
gc.set_threshold(200_000)


@pytest.fixture(scope="session", autouse=True)
def _private_environment(tmp_path_factory):
    """No test touches the user's cache, and none can reach OR-Library's host."""
    with pytest.MonkeyPatch.context() as patch:
        own = tmp_path_factory.getbasetemp()
        shared = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
        patch.setenv("JAXBAOA_CACHE", str(shared / "cache"))
        patch.setenv("JAXBAOA_MIRROR", "no-mirror-in-tests:")
        patch.setenv("NO_PROXY", "127.0.0.1")
        if folder := os.environ.get("JAXBAOA_DATA"):
            patch.setenv("JAXBAOA_DATA", str(Path(folder).resolve()))
        yield


@pytest.fixture
def forget_programs(monkeypatch):
    """A function that empties the programs' cache in memory, for this test alone."""
    from jaxbaoa.runtime import compiler

    def forget():
        monkeypatch.setattr(compiler, "_slot", functools.cache(lambda *_: compiler._Slot()))

    return forget


@pytest.fixture
def empty_cache(forget_programs, monkeypatch, tmp_path):
    """No program is in memory or on disk. Returns the folder for them."""
    forget_programs()
    monkeypatch.setenv("JAXBAOA_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache" / "programs"


@pytest.fixture
def emulator():
    from tests import emulator

    if not emulator.COMPILER:
        pytest.skip("the emulator of the fused kernel needs a C++ compiler")
    return emulator


@pytest.fixture
def fused(request, monkeypatch):
    """The fused backend: on a card if JAX has one, and else on the emulator, without its trial."""
    import jax

    from jaxbaoa.covering.backends import BACKENDS
    from jaxbaoa.runtime import trial

    if not BACKENDS["fused"].serves(jax.devices()[0]):
        monkeypatch.setitem(BACKENDS, "fused", request.getfixturevalue("emulator").emulated())
        monkeypatch.setattr(trial, "fault", lambda *_, **__: None)
    return BACKENDS["fused"]


@pytest.fixture
def backend(request):
    """The backend that an indirect parameter names."""
    from jaxbaoa.covering.backends import BACKENDS

    return request.getfixturevalue("fused") if request.param == "fused" else BACKENDS[request.param]


@pytest.fixture
def notices(caplog):
    """As `caplog`. Notices that are given only once are given again."""
    from jaxbaoa.runtime import machine

    machine.notify_once.cache_clear()
    return caplog


@pytest.fixture
def orlib():
    folder = os.environ.get("JAXBAOA_DATA")
    if not folder or not (Path(folder) / "scp41.txt").exists():
        pytest.skip("set JAXBAOA_DATA to a folder with OR-Library's files")
    return Path(folder)


@pytest.fixture
def cli(capsys):
    """Run a command in this process; give its status, output and error output."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as end:
            main([str(argument) for argument in arguments])
        return end.value.code, *capsys.readouterr()

    return run


@pytest.fixture
def no_proofs(monkeypatch):
    """Under `auto`, neither HiGHS nor branch and bound is tried on the whole problem."""
    from jaxbaoa.auto.finish import Finish
    from jaxbaoa.covering.exact import presolve

    monkeypatch.setattr(Finish, "_try", lambda *_, **__: None)
    monkeypatch.setattr(presolve, "_TINY", 0)


@pytest.fixture
def no_opening(monkeypatch):
    """Under `auto`, the search starts from the greedy solution, and HiGHS has had no try."""
    from jaxbaoa.auto.finish import Finish
    from jaxbaoa.auto.opening import Opening

    monkeypatch.setattr(Opening, "run", lambda *_: None)
    monkeypatch.setattr(Finish, "try_briefly", lambda *_: None)
