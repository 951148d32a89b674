"""The names that a work directory keeps for itself."""

from collections.abc import Iterable
from pathlib import Path

from nysmmd_cli.errors import InputError
from nysmmd_cli.support.files import MANIFEST, check_writable

SPOOLS, PARTS = "spools", "parts"


def check_outputs(outputs: Iterable[str], work_dir: Path | None) -> None:
    """Results may go into the work directory, even before it exists, but not over its own files."""
    checked = []
    for output in map(Path, outputs):
        if work_dir and output.resolve().is_relative_to(work_dir.resolve()):
            name, *deeper = output.resolve().relative_to(work_dir.resolve()).parts or ("",)
            if name in ("", MANIFEST, SPOOLS, PARTS) or name.endswith(".npz"):
                raise InputError(f"{output}: belongs to the work directory. Choose another name.")
            if not (deeper or work_dir.exists()):
                continue
        checked.append(output)
    check_writable(checked)
