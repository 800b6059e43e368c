"""NumPy's .npy and .npz files, and SciPy's sparse .npz. Nothing is ever unpickled."""

import io
import math
import re
import zipfile
from typing import Any

import numpy as np
from scipy import sparse

from jaxbaoa import vocabulary
from jaxbaoa._errors import InputError, blamed_on_input
from jaxbaoa.covering.limits import check_size
from jaxbaoa.covering.model import Draft
from jaxbaoa.io.hints import Hints
from jaxbaoa.io.reading import UNIT_COSTS, Evidence, Format, Reading, sets_go_across
from jaxbaoa.io.source import NPY, Source

_ROLES = {
    "costs": rf"({'|'.join(vocabulary.COST)})s?|c|w|arr_\d+",
    "row_names": r"row_names|elements",
    "column_names": r"col(umn)?_names|sets",
}


def oriented(matrix: Any, format: str, hints: Hints, **parts: Any) -> Reading:
    """Read a bare matrix. Each column is a set, unless a hint or the number of costs says not."""
    m, n = matrix.shape
    lengths = {name: len(part) for name, part in parts.items()}
    sets = lengths.get("costs", lengths.get("column_names"))
    shown = None if m == n or sets is None else "down" if sets == m else "across"
    way = hints.sets or shown
    matrix = matrix.T if way == "down" else matrix
    names: dict[str, Any] = {
        "row_names": range(1, matrix.shape[0] + 1),
        "column_names": range(1, matrix.shape[1] + 1),
    }
    return Reading(
        Draft(matrix, **(names | parts)),
        format,
        f"sets {way or 'across'}",
        "costs from their array" if "costs" in parts else UNIT_COSTS,
        assumed="" if way else sets_go_across(),
    )


def _recognizes(source: Source) -> Evidence:
    binary = source.data and not source.is_text and not source.is_workbook
    return Evidence.SIGNATURE if binary else Evidence.NONE


def only_matrix(source: Source) -> Any:
    """Return the matrix of a file that has no other array."""
    matrix, others = _matrix_and_others(source)
    if others:
        name = next(iter(others))
        raise InputError(f"what is the array {name!r}? Distances stand alone in their file")
    return matrix


def _matrix_and_others(source: Source) -> tuple[Any, dict[str, np.ndarray]]:
    if not _recognizes(source):
        raise InputError("this is no .npy or .npz file")
    with blamed_on_input("the array data is damaged or cut off"):
        arrays = _arrays(source.data)
        matrices = [_sparse(arrays)] if {"format", "shape", "data"} <= set(arrays) else []
    matrices += [arrays.pop(name) for name in list(arrays) if arrays[name].ndim == 2]
    if len(matrices) != 1 or matrices[0].dtype.kind not in "biuf":
        raise InputError("expected one array of zeros and ones, with two dimensions")
    return matrices[0], arrays


def _read(source: Source) -> list[Reading]:
    (matrix, arrays), parts = _matrix_and_others(source), {}
    for name, array in arrays.items():
        role = next((r for r, words in _ROLES.items() if re.fullmatch(words, name.lower())), None)
        if role is None or role in parts or array.ndim != 1:
            raise InputError(
                f"what is the array {name!r}? Beside the matrix there may be {', '.join(_ROLES)}"
            )
        parts[role] = array.tolist()
    return [oriented(matrix, "numpy", source.hints, **parts)]


def _arrays(data: bytes) -> dict[str, np.ndarray]:
    if data.startswith(NPY):
        return {"matrix": _array(data)}
    archive = zipfile.ZipFile(io.BytesIO(data))
    return {
        entry.filename.removesuffix(".npy"): _array(archive.open(entry).read(entry.file_size))
        for entry in archive.infolist()
        if not entry.is_dir()
    }


def _array(data: bytes) -> np.ndarray:
    """Return a view of the bytes. `np.load` would first allocate whatever the header claims."""
    stream, npy = io.BytesIO(data), np.lib.format
    header = (
        npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    )
    shape, fortran, dtype = header(stream)
    if dtype.hasobject:
        raise InputError("the array holds Python objects, which are never unpickled; save numbers")
    if min(shape, default=0) < 0 or math.prod(shape) * dtype.itemsize != len(data) - stream.tell():
        raise InputError(f"the array's data doesn't fit its shape {shape}; it may be truncated")
    flat = np.frombuffer(data, dtype, offset=stream.tell())
    return flat.reshape(shape, order="F" if fortran else "C")


def _sparse(arrays: dict[str, np.ndarray]) -> Any:
    """Take a sparse matrix's parts out of `arrays`, and build it.

    The indices are checked here, since SciPy trusts them.
    """
    kind, shape = arrays.pop("format").astype(str).item(), tuple(arrays.pop("shape").tolist())
    check_size(rows=min(shape), columns=max(shape))
    arrays.pop("_is_array", None)
    data = arrays.pop("data")
    if kind == "coo":
        indices = arrays.pop("coords") if "coords" in arrays else map(arrays.pop, ("row", "col"))
        return sparse.coo_array((data, tuple(indices)), shape)
    if kind == "dia":
        return sparse.dia_array((data, arrays.pop("offsets")), shape)
    make = {"csr": sparse.csr_array, "csc": sparse.csc_array, "bsr": sparse.bsr_array}[kind]
    matrix = make((data, arrays.pop("indices"), arrays.pop("indptr")), shape, copy=True)
    matrix.check_format()
    return matrix


NUMPY = Format(_recognizes, _read, ["sets"])
