import codecs
from dataclasses import fields
from typing import Any

from nysmmd_cli.config.checked import Checked
from nysmmd_cli.errors import OptionError
from nysmmd_cli.support.records import record

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "blanks": " ", "space": " "}


@record
class Reading(Checked):
    """What settles a file whose layout cannot be told from its content."""

    delimiter: str | None = None
    decimal: str | None = None
    header: int | None = None  # 0 if there is none
    skip_rows: int | None = None
    encoding: str | None = None
    transpose: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if (delimiter := self.delimiter) is not None:
            self._set("delimiter", delimiter := _DELIMITER_NAMES.get(delimiter, delimiter))
            if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '\r\n"#.\0':
                raise OptionError(
                    f"--delimiter is {delimiter!r}; give one character, tab or blanks."
                )
        header: object = self.header
        if isinstance(header, str) and (header == "none" or header.isdecimal()):
            self._set("header", 0 if header == "none" else int(header))
        self._check_whole("header", 0, 10**9)
        self._check_whole("skip_rows", 0, 10**9)
        try:
            codecs.encode("", self.encoding or "utf-8").decode(self.encoding or "utf-8")
            "".encode(self.encoding or "utf-8")
        except (LookupError, TypeError, AttributeError):
            raise OptionError(f"--encoding {self.encoding} is unknown; try latin-1.") from None

    def reading_options(self) -> dict[str, Any]:
        """Those that were given."""
        values = {entry.name: getattr(self, entry.name) for entry in fields(Reading)}
        return {
            name: value
            for name, value in values.items()
            if value is not None and value is not False
        }
