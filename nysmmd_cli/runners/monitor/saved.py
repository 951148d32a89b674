"""A saved reference: a checksummed archive of the good runs' sums, with no pickles."""

from pathlib import Path
from typing import Any

from nysmmd_cli.errors import InputError
from nysmmd_cli.passes.monitor.reference import GoodRuns
from nysmmd_cli.runners.work.archive import Damaged, read_archive, starts_as_archive, write_archive
from nysmmd_cli.tables import storage
from nysmmd_cli.tables.urls import plain_path

FORMAT_VERSION = 1
SUFFIX = ".nys"
_KIND = "nysmmd reference"


def is_saved(reference: Any) -> bool:
    if not isinstance(reference, str) or not storage.is_file(path := storage.expanded(reference)):
        return False
    with storage.open_bytes(path) as file:
        return plain_path(reference).endswith(SUFFIX) or starts_as_archive(file)


def save_reference(reference: GoodRuns, path: str) -> None:
    write_archive(Path(path), (_KIND, FORMAT_VERSION, reference))


def load_reference(path: str) -> GoodRuns:
    remedy = "Make it again with `nysmmd monitor --save`."
    try:
        content, _ = read_archive(Path(storage.direct_path(storage.expanded(path))))
    except Damaged as error:
        if error.is_intact:  # it holds records that this release does not know
            raise InputError(f"{path}: was saved by a later nysmmd. Upgrade it.") from None
        raise InputError(f"{path}: is damaged, or is no saved reference. {remedy}") from None
    match content:
        case (kind, int(version), *_) if kind == _KIND and version > FORMAT_VERSION:
            raise InputError(f"{path}: was saved by a later nysmmd. Upgrade it.")
        case (kind, _, GoodRuns() as reference) if kind == _KIND:
            return reference
    raise InputError(f"{path}: is no saved reference. {remedy}")
