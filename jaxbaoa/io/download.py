"""OR-Library's files, fetched once into the user's cache."""

import contextlib
import io
import logging
import os
import shutil
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from jaxbaoa._errors import InputError
from jaxbaoa._files import cache_folder, cache_is_off, write_atomically
from jaxbaoa.io.hints import Hints
from jaxbaoa.io.source import Source
from jaxbaoa.io.text.unpacking import unpack

T = TypeVar("T")

ADDRESS = "https://people.brunel.ac.uk/~mastjjb/jeb/orlib/files"
_PATIENCE = 30.0  # seconds of silence; a whole file gets twenty times as long
_LARGEST = 50_000_000  # bytes, far above any catalogued file

log = logging.getLogger(__name__)


def cached_path(name: str) -> Path:
    return cache_folder() / "orlib" / f"{name}.txt"


def fetch(name: str, read: Callable[[Source], T | None]) -> T:
    """Return what `read` makes of a file, from the cache or else downloaded.

    `read` returns None if the fingerprint is wrong. Only verified content is ever cached.
    """
    path = cached_path(name)
    if path.exists():
        try:
            return _verified(path.read_bytes(), name, read)
        except InputError as error:
            log.warning("the cached %s is of no use (%s)", path, error)
    url = f"{(os.environ.get('JAXBAOA_MIRROR') or ADDRESS).rstrip('/')}/{name}"
    log.warning("downloading %s from J. E. Beasley's OR-Library (%s) to %s", name, url, path)
    try:
        content = _download_either(url)
        reading = _verified(content, name, read)
    except (OSError, ValueError) as error:
        raise InputError(
            f"could not get {name}: {error}\n"
            f"To do without the network, save {ADDRESS}/{name}.txt as {path}, "
            "or in the folder that JAXBAOA_DATA names."
        ) from None
    try:
        if not cache_is_off():
            path.parent.mkdir(parents=True, exist_ok=True)
            write_atomically(path, content)
    except OSError as error:
        log.warning("could not keep it in %s: %s", path.parent, error.strerror)
    return reading


class _Bounded(io.BytesIO):
    """A buffer that refuses a download that is too large, or takes too long."""

    def __init__(self) -> None:
        super().__init__()
        self._deadline = time.monotonic() + 20 * _PATIENCE

    def write(self, data: Any) -> int:
        if self.tell() > _LARGEST or time.monotonic() > self._deadline:
            raise InputError("the answer doesn't end")
        return super().write(data)


def _download_either(url: str) -> bytes:
    """A file may be served as text, or compressed. If it is neither, the first error is raised."""
    try:
        return _download(f"{url}.txt")
    except OSError as error:
        with contextlib.suppress(OSError):
            return _download(f"{url}.gz")
        raise error from None


def _download(url: str) -> bytes:
    buffer = _Bounded()
    if url.lower().startswith("file:"):
        from urllib.request import urlopen

        with urlopen(url) as file:
            shutil.copyfileobj(file, buffer)
        return buffer.getvalue()
    import pooch

    pooch.HTTPDownloader(timeout=_PATIENCE, chunk_size=1 << 14)(url, buffer, None)
    return buffer.getvalue()


def _verified(content: bytes, name: str, read: Callable[[Source], T | None]) -> T:
    """Parse a download and check its fingerprint. A checksum won't do: copies differ in spaces."""
    try:
        found = read(Source(unpack(io.BytesIO(content)), Hints(), f"{name}.txt"))
    except InputError as error:
        raise InputError(f"the content is not {name}: {error}") from None
    if found is None:
        raise InputError(f"the content is not {name}: its fingerprint differs")
    return found
