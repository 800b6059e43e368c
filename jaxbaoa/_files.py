"""Where the user's cache is, and how a file is written without ever being half there."""

import os
import sys
import uuid
from pathlib import Path


def cache_folder() -> Path:
    """`JAXBAOA_CACHE`, or jaxbaoa's folder in the platform's cache for this user."""
    if folder := os.environ.get("JAXBAOA_CACHE"):
        return Path(folder).expanduser()
    if folder := os.environ.get("XDG_CACHE_HOME"):
        return Path(folder) / "jaxbaoa"
    usual = {"darwin": "Library/Caches", "win32": "AppData/Local"}.get(sys.platform, ".cache")
    return Path.home() / usual / "jaxbaoa"


def write_atomically(path: Path, content: bytes, *, replace: bool = True) -> None:
    """After a crash or a full disk, `path` has either its old content or all of the new.

    With `replace=False` the first of several writers wins and the others get FileExistsError.
    """
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex}.part")
    try:
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if replace:
            draft.replace(path)
            return
        try:
            os.link(draft, path)
        except OSError:  # either it exists, or the file system has no hard links
            if path.exists():
                raise FileExistsError(path) from None
            draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
