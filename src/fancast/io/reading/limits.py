"""The most that the reader takes. Each is far above real use, and is checked before the work."""

from fancast._errors import InputError

MAX_BYTES = 16 * 10**9
MAX_UNPACKED_BYTES = 4 * 10**9
# Real tables shrink 5 to 100 times. The ratio is held against files that unpack to over 200 MB.
MAX_PACKING_RATIO = 500
MAX_COLUMNS = 100_000
MAX_CELLS = 2 * 10**9
MAX_SHEET_CELLS = 100 * 10**6
MAX_JSON_BYTES = 10**9

_ALWAYS_UNPACKED_BYTES = 200 * 10**6


def check_bytes(size: int, limit: int, what: str = "The file") -> None:
    if size > limit:
        raise InputError(
            f"{what} is larger than the limit of {limit / 1e9:g} GB. Split it by series."
        )


def check_unpacked(size: int, packed: int) -> None:
    check_bytes(size, MAX_UNPACKED_BYTES, "Unpacked, the file")
    if size > max(_ALWAYS_UNPACKED_BYTES, MAX_PACKING_RATIO * packed):
        raise InputError(
            f"The file unpacks to over {MAX_PACKING_RATIO} times its size, which is the limit. "
            "If it is real data, unpack it first or save it as CSV."
        )


def check_shape(rows: int, columns: int, most_cells: int = MAX_CELLS) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(
            f"The table has {columns:,} columns, and the limit is {MAX_COLUMNS:,}. "
            "Save it with a row for each series and time."
        )
    if rows * columns > most_cells:
        raise InputError(
            f"The table has {rows:,} rows of {columns:,} columns, and the limit is "
            f"{most_cells:,} cells. Remove stray cells far from the data, or split the file."
        )
