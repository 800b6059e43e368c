"""`jaxbaoa doctor`"""

import platform
from typing import Any

import typer

import jaxbaoa as jb
from jaxbaoa import _jax_internals
from jaxbaoa._files import cache_folder, cache_is_off


def doctor() -> None:
    """Show versions, devices, memory and cache, and test each device. A fault gives status 1."""
    import jax

    from jaxbaoa.runtime import cards, host, machine

    packages = (f"{name} {cards.version(name)}" for name in ("jax", "jaxlib", "numpy", "scipy"))
    _say("versions", f"jaxbaoa {jb.__version__}, Python {platform.python_version()}", *packages)
    _say("host", f"{platform.system()} {platform.machine()}, {host.cores()} cores usable")
    _say("memory", f"{host.free_memory() / 1e9:.1f} GB free")
    size = sum(file.stat().st_size for file in cache_folder().rglob("*") if file.is_file())
    _say("cache", "off" if cache_is_off() else f"{cache_folder()}, {size / 1e6:.0f} MB")
    try:
        devices = jax.local_devices()
    except Exception as error:  # each backend fails in its own way
        _say(
            "devices", f"JAX could not start: {error or type(error).__name__}; check JAX_PLATFORMS"
        )
        devices = []
    if all(device.platform == "cpu" for device in devices):
        unused = [f"{card.name} is not used: {cards.why_unused(card)}" for card in cards.listed()]
        for line in dict.fromkeys(unused) or ["none found (nvidia-smi is missing, or lists none)"]:
            _say("GPU", line)
    elif "cpu" in (jax.config.values["jax_platforms"] or "cpu"):
        devices += jax.local_devices(backend="cpu")
    sound = bool(devices)
    for device in devices:
        _say(
            "device",
            f"{device}, {device.device_kind}, {machine.free_memory(device) / 1e9:.1f} GB free",
        )
        sound &= _test(device)
    if not sound:
        raise typer.Exit(1)


def _test(device: Any) -> bool:
    """Try the device's kernels, and say how they did. Returns whether all passed."""
    from jaxbaoa.covering.backends import AUTO, portable_on
    from jaxbaoa.runtime import trial

    default, portable, verdict = AUTO.on(device), portable_on(device), None
    if default.needs_trial:
        verdict = trial.fault(default, device, anew=True)
        _say(default.name, f"NOT USED: it {verdict}" if verdict else "passed its trial")
    try:
        faults = list(trial.faults(portable, device))
        passed = "" if faults else f"passed, {_rate(device):,.0f} evaluations/s"
    except Exception as error:  # the next device may still be fine
        faults = [f"{type(error).__name__}: {error}"]
    _say("self-test", f"FAILED: {'; '.join(faults)}" if faults else passed)
    is_fast = device.platform != "cpu" or _has_native_loops(device)
    return not faults and not verdict and is_fast


def _has_native_loops(cpu: Any) -> bool:
    import jax

    with jax.default_device(cpu):
        are_native = _jax_internals.compiles_native_calls()
    slow = "NOT NATIVE with this JAX, so runs may take 8 times as long; install an older jax"
    _say("loops", "native" if are_native else slow)
    return are_native


def _rate(device: Any) -> float:
    """Evaluations a second of preset `paper` on a problem like scp41: one core, or 31 seeds."""
    from jaxbaoa.covering.generators import random_problem

    runs = 1 if device.platform == "cpu" else 31
    result = jb.solve(random_problem(200, 1000), runs=runs, devices=[device], workers=1)
    return result.evaluations / result.seconds["solve"]


def _say(label: str, *parts: str) -> None:
    print(f"{label:<11}{', '.join(parts)}", flush=True)
