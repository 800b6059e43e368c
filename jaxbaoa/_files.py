"""Where the user's cache is, and how to write a file atomically."""

import os
import uuid
from pathlib import Path

import platformdirs


def cache_is_off() -> bool:
    return os.environ.get("JAXBAOA_CACHE", "").lower() in ("off", "0", "none", "false", "no")


def cache_folder() -> Path:
    """Return `JAXBAOA_CACHE`, or jaxbaoa's folder in the platform's cache for this user."""
    if (folder := os.environ.get("JAXBAOA_CACHE")) and not cache_is_off():
        return Path(folder).expanduser()
    return platformdirs.user_cache_path("jaxbaoa", appauthor=False, opinion=False)


def write_atomically(path: Path, content: bytes, mode: int = 0o666) -> None:
    """After a crash or a full disk, `path` has either its old content or all of the new."""
    draft = path.with_name(f".{path.name[:100]}.{uuid.uuid4().hex}.part")
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)
