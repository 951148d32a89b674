"""Send a rendered result where the user asked."""

import sys
import unicodedata
from collections.abc import Callable
from pathlib import Path

from nysmmd_cli.errors import OutputError
from nysmmd_cli.report.json import as_json
from nysmmd_cli.report.result import as_result
from nysmmd_cli.report.text import as_text
from nysmmd_cli.result.outcome import Outcome
from nysmmd_cli.support.files import abandon, replacing

REJECTED_STATUS = 3


def output_paths(output: str | None) -> tuple[str, ...]:
    return () if output in (None, "-") else (str(output),)


def wants_json(flag: bool, output: str | None) -> bool:
    return flag or (output or "").lower().endswith(".json")


def check_stdout(output: str | None = None) -> None:
    if sys.stdout is None and not output_paths(output):
        raise OutputError("standard output: is closed, so the result would be lost.")


def emit(text: str, output: str | None = None) -> None:
    check_stdout(output)
    for path in output_paths(output):
        try:
            with replacing(Path(path)) as partial:
                partial.write_text(text, "utf-8", "backslashreplace")
            return
        except OutputError as error:
            emit(text)
            raise OutputError(f"{error} The result went to standard output instead.") from None
    encoding = sys.stdout.encoding or "utf-8"
    if not encoding.lower().startswith("utf"):
        text = unicodedata.normalize("NFC", text).translate(_ASCII)
    try:
        sys.stdout.write(text.encode(encoding, "backslashreplace").decode(encoding))
        sys.stdout.flush()
    except OSError as error:
        abandon(sys.stdout)
        raise type(error)(f"standard output: cannot be written: {error.strerror}.") from None


_ASCII = str.maketrans({"ö": "o", "σ": " sigma", "≥": ">=", "≤": "<=", "±": "+/-", "²": "^2"})


def emit_result(
    run: Callable[[], Outcome],
    json: bool,
    output: str | None,
    fail_on_reject: bool,
    command: str | None = None,
) -> None:
    """A finished result is printed even if a plot or the scores could not be written."""

    def show(result: Outcome) -> None:
        as_asked = (
            as_json(as_result(result).to_dict())
            if wants_json(json, output)
            else as_text(result, command)
        )
        emit(as_asked, output)

    check_stdout(output)
    try:
        result = run()
    except OutputError as error:
        if error.outcome:
            show(error.outcome)
        raise
    show(result)
    if fail_on_reject and result.verdict.reject:
        sys.exit(REJECTED_STATUS)
