"""Folders such as run=3/, as columns of the files below them."""

from collections.abc import Sequence

from nysmmd_cli.inputs.files.locate import Located
from nysmmd_cli.inputs.rows.selection import as_number
from nysmmd_cli.inputs.rows.source import Value
from nysmmd_cli.tables.table import Column

KEY_REASON = "a folder's partition key; name it in -c to test it"


def key_words(files: Sequence[Located]) -> set[str]:
    """The partition keys that are text: those with any value that is no number."""
    pairs = (pair for file in files for pair in file.keys.items())
    return {key for key, value in pairs if value is not None and as_number(value) is None}


def key_values(file: Located, words: set[str], stored: Sequence[Column]) -> dict[str, Value | None]:
    taken = {column.name for column in stored} if file.keys else set()
    return {
        key: value if key in words else as_number(value or "nan")
        for key, value in file.keys.items()
        if key not in taken
    }


def key_columns(keys: dict[str, Value | None], words: set[str]) -> list[Column]:
    return [
        Column(key, "text", "text") if key in words else Column(key, "number", "number", KEY_REASON)
        for key in keys
    ]
