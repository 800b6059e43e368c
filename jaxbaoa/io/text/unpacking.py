"""From a stream to the bytes of one file, whatever it was packed in."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import IO, Any

from jaxbaoa._errors import InputError, blamed_on_input
from jaxbaoa.covering.limits import SIZE_LIMITS

ZIP = b"PK\x03\x04"
WORKBOOK_PART = "xl/workbook.xml"

_DEPTH = 3  # as in a .tar.gz of a .gz
_BLOCK = 1 << 22


def unpack(stream: IO[Any]) -> bytes:
    """Read a stream and decompress it. Workbooks, shapefiles and NumPy's archives stay zipped."""
    try:
        data = _within_limit(stream.read)
    except ValueError as error:  # closed, or not in the encoding that it was opened with
        raise InputError(str(error)) from None
    for _ in range(_DEPTH + 1):
        kind = next(
            (kind for kind, (signature, _) in _PACKINGS.items() if signature.match(data)), None
        )
        if kind is None:
            return data
        with blamed_on_input(f"the {kind} data is damaged or cut off"):
            inner = _PACKINGS[kind][1](io.BytesIO(data))
        if inner is None:
            return data
        data = inner
    raise InputError("this is an archive within archives; unpack it")


def zip_names(data: bytes) -> list[str]:
    """Return the files in what `unpack` returned, if it is a zip file."""
    return zipfile.ZipFile(io.BytesIO(data)).namelist() if data.startswith(ZIP) else []


def _within_limit(read: Callable[[int], bytes | str], block: int = _BLOCK) -> bytes:
    whole = io.BytesIO()
    while part := read(block):
        _check_bytes(whole.tell() + len(part))
        whole.write(part.encode() if isinstance(part, str) else part)
    return whole.getvalue()


def _check_bytes(size: int) -> None:
    if size > SIZE_LIMITS["bytes"]:
        raise InputError(
            f"the input unpacks to more than the limit of {SIZE_LIMITS['bytes']:,} bytes; "
            "check the file, or reduce or split the problem"
        )


def _only(names: list[str]) -> str:
    """Return the one file of an archive, apart from what macOS adds."""
    own = [name for name in names if not PurePosixPath(name).name.startswith(("._", ".DS_Store"))]
    if "mimetype" in own:
        raise InputError("this is an OpenDocument file; save it as CSV or .xlsx")
    if len(own) != 1:
        raise InputError(f"the archive has {len(own)} files, not one; unpack the one that you mean")
    return own[0]


def _from_zip(stream: IO[bytes]) -> bytes | None:
    archive = zipfile.ZipFile(stream)
    files = {entry.filename: entry for entry in archive.infolist() if not entry.is_dir()}
    _check_bytes(sum(entry.file_size for entry in archive.infolist()))
    # zipfile unpacks bzip2 and LZMA a whole read at a time, however much that makes.
    bounded = all(entry.compress_type <= zipfile.ZIP_DEFLATED for entry in files.values())
    is_whole = WORKBOOK_PART in files or any(name.lower().endswith(".shp") for name in files)
    if bounded and (is_whole or all(name.endswith(".npy") for name in files)):
        return None
    member: Any = archive.open(_only(list(files)))
    member.MIN_READ_SIZE = 64
    return _within_limit(member.read1, _BLOCK if bounded else 64)


def _from_tar(stream: IO[bytes]) -> bytes:
    with tarfile.open(fileobj=stream, mode="r:") as archive:
        member: Any = archive.extractfile(_only([e.name for e in archive if e.isfile()]))
        return _within_limit(member.read)


_PACKINGS: dict[str, tuple[re.Pattern[bytes], Callable[[IO[bytes]], bytes | None]]] = {
    "gzip": (re.compile(b"\x1f\x8b"), lambda s: _within_limit(gzip.GzipFile(fileobj=s).read)),
    "bzip2": (
        re.compile(b"BZh[1-9](1AY&SY|\x17rE8)"),
        lambda s: _within_limit(bz2.BZ2File(s).read),
    ),
    "xz": (re.compile(b"\xfd7zXZ"), lambda s: _within_limit(lzma.LZMAFile(s).read)),  # noqa: SIM115
    "zip": (re.compile(ZIP), _from_zip),
    "tar": (re.compile(b"(?s).{257}ustar(\x00|  \x00)"), _from_tar),
}
