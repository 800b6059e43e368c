"""Keeps what a C library prints out of the standard output, which may be carrying JSON.

Redirecting the file descriptor would lose what the user's other threads print too. This replaces
C's variable `stdout` instead, which Python doesn't use. That is possible with glibc and on macOS.
"""

import contextlib
import ctypes
import functools
import os
import sys
import threading
from collections.abc import Iterator


def _find_variable() -> ctypes.c_void_p | None:
    if sys.platform == "darwin":
        return ctypes.c_void_p.in_dll(ctypes.CDLL(None), "__stdoutp")
    if sys.platform == "linux" and hasattr(library := ctypes.CDLL(None), "gnu_get_libc_version"):
        return ctypes.c_void_p.in_dll(library, "stdout")
    return None


_variable = _find_variable()
_original = None if _variable is None else _variable.value
_threads: set[int] = set()  # those that are within `muted`
_lock = threading.Lock()


@contextlib.contextmanager
def muted() -> Iterator[None]:
    """Discard what C code prints, for as long as any thread is within this context."""
    with _lock:
        _threads.add(threading.get_ident())
        _point_at(_null_stream())
    try:
        yield
    finally:
        with _lock:
            _threads.discard(threading.get_ident())
            if not _threads:
                _point_at(_original)


@functools.cache
def _null_stream() -> int | None:
    if _variable is None:
        return None
    fopen = ctypes.CDLL(None).fopen
    fopen.restype = ctypes.c_void_p
    stream: int | None = fopen(os.fsencode(os.devnull), b"w")
    return stream


def _point_at(stream: int | None) -> None:
    if _variable is not None and stream:
        _variable.value = stream


def _after_fork() -> None:
    global _lock
    _lock = threading.Lock()  # another thread may have held it
    _threads.clear()
    _point_at(_original)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
