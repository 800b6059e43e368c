"""Whether a backend can be trusted on a card: it is tried once, and the verdict is remembered.

The trial runs in a process of its own. A kernel may hang, and after an illegal address a process
can't use the card again.
"""

import hashlib
import json
import logging
import threading
import time
from typing import Any

import jax
import numpy as np

from jaxbaoa import _helper, _jax_internals
from jaxbaoa.covering.backends.base import Backend
from jaxbaoa.runtime import cache, cards, diagnosis, machine, recipes
from jaxbaoa.runtime.resources import DeviceName

MOST_SECONDS = 180  # for starting the process, and again for the comparison

notices = logging.getLogger(__name__)

_faults: dict[tuple[Backend, str], str | None] = {}  # by backend and kind of card
_lock = threading.Lock()


class _NoVerdict(Exception):
    """The trial could not be held. That says nothing of the backend, so it isn't stored."""


def fault(backend: Backend, device: Any, anew: bool = False) -> str | None:
    """Why the backend can't be trusted on this device, or None if it has passed its trial.

    `anew` holds the trial even if a verdict is stored.
    """
    with _lock:
        if anew or (backend, device.device_kind) not in _faults:
            try:
                found = _stored_or_tried(backend, device, anew)
            except _NoVerdict as reason:
                found = f"could not be tried ({reason})"
            _faults[backend, device.device_kind] = found
        return _faults[backend, device.device_kind]


def _stored_or_tried(backend: Backend, device: Any, anew: bool) -> str | None:
    drivers = sorted({card.driver for card in cards.listed()})
    where = device.device_kind, device.client.platform_version, drivers, recipes.installation()
    key = f"verdict-{hashlib.sha256(repr((backend, where)).encode()).hexdigest()[:40]}"
    if not anew and (stored := cache.read(key)):
        return json.loads(stored)["fault"]
    notices.info("trying the %s kernel on %s", backend.name, device.device_kind)
    found = _tried(backend, DeviceName.of(device))
    cache.write(key, json.dumps({"fault": found}).encode())
    return found


def _tried(backend: Backend, name: DeviceName) -> str | None:
    try:
        helper = _helper.Helper()
    except _helper.Unavailable:
        raise _NoVerdict("no second process can be started") from None

    def call(*question: Any) -> Any:
        end = time.monotonic() + MOST_SECONDS
        return helper.call(*question, should_stop=lambda: time.monotonic() > end)

    try:
        try:
            call(_open, name)
        except Exception:
            raise _NoVerdict("a second process can't use the card") from None
        try:
            differences = call(_compare, backend, name)
        except _helper.Stopped:
            return f"failed its trial: no answer in {MOST_SECONDS} s"
        except _helper.Lost:
            return "failed its trial: it crashed"
        except Exception as error:
            if _jax_internals.is_out_of_memory(error):
                raise _NoVerdict("the card has no memory to spare") from None
            return f"failed its trial: {(str(error) or type(error).__name__).splitlines()[0][:200]}"
    finally:
        helper.end()
    return f"failed its trial: {differences[0]}" if differences else None


def _open(name: DeviceName) -> None:
    jax.device_put(np.zeros(1), machine.device_named(name)).block_until_ready()


def _compare(backend: Backend, name: DeviceName) -> list[str]:
    return list(diagnosis.faults(backend, machine.device_named(name)))
