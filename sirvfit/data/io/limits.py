"""The largest input that is read. Our World in Data's full table is about 100 MB."""

from sirvfit.errors import InputError

# A file and its cells are held in memory, which larger ones could exhaust.
MAX_BYTES = 1_000_000_000
MAX_CELLS = 30_000_000
# About 110 years. A longer span more likely comes from a mistyped year.
MAX_DAYS = 40_000
# Far more than there are people, so a larger number is a code or a slip.
MAX_COUNT = 1e12


def check_cells(cells: int, name: str) -> None:
    """Refuse a workbook's sheet, or the columns read from text, when they hold too many cells."""
    if cells > MAX_CELLS:
        raise InputError(
            f"{name} is over the limit of {MAX_CELLS:,} cells; cut it to the places you need, "
            "and delete any stray cell far from the table"
        )


def check_size(size: int, name: str) -> None:
    """Refuse a file, a download or unpacked content that is over the limit."""
    if size > MAX_BYTES:
        raise InputError(
            f"{name} is over the limit of {MAX_BYTES / 1e6:,g} MB; cut it to the places and columns you need"
        )
