"""`jaxbaoa doctor`"""

import platform
from typing import Any

import typer

import jaxbaoa as jb
from jaxbaoa._files import cache_folder, cache_is_off


def doctor() -> None:
    """Show versions, devices, memory and cache, and test each device. A fault gives status 1."""
    import jax

    from jaxbaoa.runtime import diagnosis, host, machine

    packages = (f"{name} {diagnosis.version(name)}" for name in ("jax", "jaxlib", "numpy", "scipy"))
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
        unused = [
            f"{card.name} is not used: {diagnosis.why_unused(card)}" for card in diagnosis.cards()
        ]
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
        try:
            faults = list(diagnosis.faults(device))
            passed = "" if faults else f"passed, {_rate(device):,.0f} evaluations/s"
        except Exception as error:  # the next device may still be fine
            faults = [f"{type(error).__name__}: {error}"]
        _say("self-test", f"FAILED: {'; '.join(faults)}" if faults else passed)
        sound &= not faults
    if not sound:
        raise typer.Exit(1)


def _rate(device: Any) -> float:
    """Evaluations a second of preset `paper` on a problem like scp41: one core, or 31 seeds."""
    from jaxbaoa.problem.generators import random_problem

    runs = 1 if device.platform == "cpu" else 31
    result = jb.solve(random_problem(200, 1000), runs=runs, devices=[device], workers=1)
    return result.evaluations / result.seconds["solve"]


def _say(label: str, *parts: str) -> None:
    print(f"{label:<11}{', '.join(parts)}", flush=True)
