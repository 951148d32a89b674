"""What a reader announces to a remote file."""

from typing import NamedTuple


class Extent(NamedTuple):
    """Where in a file some rows of a column lie."""

    first_row: int
    stop_row: int
    offset: int
    size: int
