"""The largest input that is accepted. Indices on the device are 32 bits wide."""

from jaxbaoa._errors import InputError

SIZE_LIMITS = {
    "rows": 1_000_000,
    "columns": 5_000_000,
    "nonzeros": 50_000_000,
    "bytes": 500_000_000,
}


def check_size(**counts: float) -> None:
    """Refuse counts of rows, columns, nonzeros or unpacked bytes that are past their limit."""
    for what, count in counts.items():
        if count > SIZE_LIMITS[what]:
            raise InputError(
                f"{count:,.0f} {what} are more than the limit of {SIZE_LIMITS[what]:,}; "
                "check the input, or reduce or split the problem"
            )
