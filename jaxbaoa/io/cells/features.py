"""GeoJSON, a shapefile, a GeoPackage or a list of WKT as a table. A layer counts as a sheet."""

import io
import re
import tempfile
import zipfile
from pathlib import Path, PurePosixPath

from jaxbaoa._errors import InputError, blamed_on_input, choose
from jaxbaoa._wording import spell
from jaxbaoa.covering.places import gis
from jaxbaoa.covering.places.table import WKT
from jaxbaoa.io.cells import frames
from jaxbaoa.io.cells.records import Table, ValueTable
from jaxbaoa.io.hints import Hints
from jaxbaoa.io.text.decoding import decode
from jaxbaoa.io.text.unpacking import zip_names

_SHAPEFILE, _SQLITE = b"\x00\x00\x27\x0a", b"SQLite format 3\x00"
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_JSON = re.compile(rb"(\xef\xbb\xbf)?\s*\{")
_GEOJSON = [re.compile(rb'"type"\s*:\s*"Feature"'), re.compile(rb'"coordinates"\s*:\s*\[')]


def are_in(data: bytes) -> bool:
    """Return whether a file's unpacked bytes are in one of these formats."""
    is_binary = data.startswith((_SHAPEFILE, _SQLITE)) or bool(_zipped_parts(data))
    is_geojson = _JSON.match(data) and all(sign.search(data) for sign in _GEOJSON)
    return is_binary or bool(is_geojson) or _is_wkt(data)


def read(data: bytes, path: Path, hints: Hints) -> Table:
    """Read the layer that the hints name, or else the only one."""
    if _is_wkt(data):
        return ValueTable([["geometry"], *([line] for line in decode(data).split("\n"))], "WKT")
    geopandas = gis.geopandas()
    with tempfile.TemporaryDirectory() as folder, blamed_on_input("the features can't be read"):
        file = _on_disk(data, path, Path(folder))
        layers = geopandas.list_layers(file).dropna()["name"].tolist()
        beside = [name for name in layers if name.lower() in hints.sheets_beside and layers[1:]]
        others = [name for name in layers if name not in beside]
        if hints.sheet is None and len(others) != 1:
            raise InputError(f"the file has the layers {others}; say which with {spell('sheet')}")
        chosen = others[0] if hints.sheet is None else choose("layer", hints.sheet, layers)
        table, *named = (
            frames.from_features(geopandas.read_file(file, layer=name), f"layer {name!r}")
            for name in [chosen, *beside]
        )
    table.named_sheets = dict(zip(map(str.lower, beside), named, strict=True))
    table.other_sheets = {name: () for name in others if name != chosen}
    return table


def _on_disk(data: bytes, path: Path, folder: Path) -> Path:
    """Return a local path for GDAL, which would fetch an address, and wants the right suffix."""
    if data.startswith(_SHAPEFILE):
        if not path.is_file():
            raise InputError("a shapefile has several parts; give its path, or a zip file of them")
        return path.absolute()
    if parts := _zipped_parts(data):
        archive = zipfile.ZipFile(io.BytesIO(data))
        for name in parts:
            with (folder / PurePosixPath(name.replace("\\", "/")).name).open("xb") as part:
                part.write(archive.read(name))
        return folder
    file = folder / ("features.gpkg" if data.startswith(_SQLITE) else "features.geojson")
    file.write_bytes(data if data.startswith(_SQLITE) else decode(data).encode())
    return file


def _zipped_parts(data: bytes) -> list[str]:
    """Return the parts of the shapefiles in a zip file, apart from what macOS adds."""
    names = (name for name in zip_names(data) if not PurePosixPath(name).name.startswith("._"))
    return [name for name in names if name.lower().endswith(_SHAPEFILE_PARTS)]


def _is_wkt(data: bytes) -> bool:
    """Return whether the first line is a shape and nothing else."""
    first = data.partition(b"\n")[0].decode("utf-8-sig", "replace") if b"(" in data[:40] else ""
    return bool(WKT.match(first)) and first.rstrip().endswith(")")
