"""What settles a text file's layout."""

from nysmmd_cli.support.records import record


@record
class TextHints:
    """What the user has said of text files; whatever is None is sniffed."""

    delimiter: str | None = None
    decimal: str | None = None
    header: int | None = None  # the line with the names; 0 if there is none
    skip_rows: int | None = None
    encoding: str | None = None
    missing_words: tuple[str, ...] = ()
