"""Compiled programs on disk. A fault here only costs the time to compile again.

An entry is a line with the format version, a line with the SHA-256 of its key and content, and that
content.
"""

import contextlib
import functools
import hashlib
import logging
import os
import sys
from pathlib import Path

from jaxbaoa._files import cache_folder, cache_is_off, write_atomically

FORMAT = b"jaxbaoa program 1"
MOST_BYTES = 500_000_000  # past it, the least recently used entries are deleted

log = logging.getLogger(__name__)


def read(key: str) -> bytes | None:
    """Return an entry's content, or None if it is missing, damaged, or writable by others."""
    if (folder := _folder()) is None:
        return None
    with contextlib.suppress(OSError, ValueError), (folder / key).open("rb") as file:
        version, checksum, content = file.read().split(b"\n", 2)
        sound = version == FORMAT and checksum == _checksum(key, content)
        if sound and _is_private(os.fstat(file.fileno())):
            with contextlib.suppress(OSError):
                os.utime(folder / key)
            return content
    return None


def write(key: str, content: bytes) -> None:
    if (folder := _folder()) is None:
        return
    with contextlib.suppress(OSError):
        entry = b"\n".join([FORMAT, _checksum(key, content), content])
        write_atomically(folder / key, entry, mode=0o600)
    _trim(folder)


def delete(key: str) -> None:
    if folder := _folder():
        with contextlib.suppress(OSError):
            (folder / key).unlink()


def _checksum(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).hexdigest().encode()


def _folder() -> Path | None:
    """Return the folder of programs, or None if the cache is off or unsafe.

    It is unsafe if others can write to it, since they could then run code as this user.
    """
    if cache_is_off():
        return None
    try:
        folder = cache_folder() / "programs"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        above = folder.parent.stat().st_mode
        open_above = sys.platform != "win32" and above & 0o1002 == 0o0002  # and not sticky
        if _is_private(folder.stat()) and not open_above:
            return folder
    except (OSError, RuntimeError):  # a read-only home, or none
        return None
    _warn_once(folder)
    return None


def _is_private(status: os.stat_result) -> bool:
    return sys.platform == "win32" or (status.st_uid == os.getuid() and not status.st_mode & 0o022)


@functools.cache
def _warn_once(folder: Path) -> None:
    log.warning("others can write to %s, so compiled programs are not kept there", folder)


def _trim(folder: Path) -> None:
    """Delete the least recently used entries, until the others fit in `MOST_BYTES`."""
    entries = []
    with contextlib.suppress(OSError):
        for path in folder.iterdir():
            with contextlib.suppress(OSError):  # another process may be trimming too
                entries.append((path.stat().st_mtime, path.stat().st_size, path))
    room = MOST_BYTES
    for _, size, path in sorted(entries, reverse=True):
        if (room := room - size) < 0:
            with contextlib.suppress(OSError):
                path.unlink()
