"""Send a rendered result where the user asked."""

import sys
import unicodedata
from pathlib import Path

from nysmmd_cli.files import replacing
from nysmmd_cli.report.json import as_json
from nysmmd_cli.report.text import as_text
from nysmmd_cli.result import Result

REJECTED_STATUS = 3


def output_paths(output: str | None) -> tuple[str, ...]:
    return () if output in (None, "-") else (str(output),)


def wants_json(flag: bool, output: str | None) -> bool:
    return flag or (output or "").lower().endswith(".json")


def emit(text: str, output: str | None = None) -> None:
    for path in output_paths(output):
        with replacing(Path(path)) as partial:
            partial.write_text(text, "utf-8", "backslashreplace")
        return
    encoding = sys.stdout.encoding or "utf-8"
    if not encoding.lower().startswith("utf"):
        text = unicodedata.normalize("NFC", text).translate(_ASCII)
    sys.stdout.write(text.encode(encoding, "backslashreplace").decode(encoding))
    sys.stdout.flush()


_ASCII = str.maketrans({"ö": "o", "σ": " sigma", "≥": ">=", "±": "+/-", "²": "^2"})


def emit_result(
    result: Result, json: bool, output: str | None, fail_on_reject: bool, command: str | None = None
) -> None:
    emit(
        as_json(result.to_dict()) if wants_json(json, output) else as_text(result, command), output
    )
    if fail_on_reject and result.reject:
        sys.exit(REJECTED_STATUS)
