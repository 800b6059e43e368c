"""DataFrames of any library, and Parquet files, as tables. Labels keep their types."""

import io
from typing import Any

from jaxbaoa._errors import InputError, blamed_on_input
from jaxbaoa.covering.limits import check_size
from jaxbaoa.covering.places import gis
from jaxbaoa.covering.sets import is_frame, is_series
from jaxbaoa.io.cells.records import Table, ValueTable


def as_table(frame: Any) -> Table | None:
    """Return the table that `to_csv` would write, or None if this is no DataFrame."""
    if gis.has_geometry(frame):
        return from_features(frame, "a DataFrame")
    if is_series(frame) or (is_frame(frame) and not hasattr(frame, "compute")):  # as Dask's has
        return _from_pandas(frame, "a DataFrame")
    import narwhals

    found = narwhals.from_native(frame, pass_through=True)
    found = found.collect() if isinstance(found, narwhals.LazyFrame) else found
    if not isinstance(found, narwhals.DataFrame):
        return None
    return ValueTable([found.columns, *found.iter_rows()], "a DataFrame", labels=True)


def from_features(frame: Any, origin: str) -> Table:
    """Return a GeoDataFrame as a table. A value that is nested, as GeoJSON allows, becomes text."""
    plain = gis.as_plain(frame).map(lambda x: str(x) if isinstance(x, dict | list) else x)
    table = _from_pandas(plain, origin)
    table.has_shapes, table.crs = True, frame.crs
    return table


def from_parquet(data: bytes) -> Table:
    try:
        from pyarrow import parquet
    except ImportError:
        raise InputError(
            "Parquet needs pyarrow; install jaxbaoa with its extra [parquet]"
        ) from None
    with blamed_on_input("the Parquet file is damaged or cut off"):
        file = parquet.ParquetFile(io.BytesIO(data))
        groups = [file.metadata.row_group(k) for k in range(file.num_row_groups)]
        counts = [[g.column(k).num_values for g in groups] for k in range(len(file.schema))]
        check_size(
            nonzeros=sum(map(sum, counts)) / min(len(counts), 3),  # pairs have three for each
            bytes=sum(group.total_byte_size for group in groups),
        )
        return _from_pandas(file.read().to_pandas(), "a Parquet file")


def _from_pandas(frame: Any, origin: str) -> Table:
    if is_series(frame):
        frame = frame.rename_axis("set").to_frame(
            "element" if frame.index.has_duplicates else "elements"
        )
    if frame.index.nlevels > 1:
        frame = frame.reset_index(allow_duplicates=True)
    rows = [list(frame.columns), *frame.itertuples(index=False, name=None)]
    if frame.index.name is not None or list(frame.index) != list(range(len(frame))):
        labels = [frame.index.name, *frame.index]
        rows = [[label, *row] for label, row in zip(labels, rows, strict=True)]
    return ValueTable(rows, origin, labels=True)
