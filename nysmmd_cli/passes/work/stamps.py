"""Tell whether an input is still what it was."""

import hashlib
import os
from collections.abc import Sequence
from typing import TypedDict

from nysmmd_cli.passes.locate import Located

_HASHED_BYTES = 2**26  # inputs this small in all are known by content, and so survive being copied


class Stamp(TypedDict):
    sample: int
    label: str
    path: str | None  # None for a pipe
    table: str
    size: int
    modified_ns: int
    changed_ns: int
    sha256: str | None


def stamp_files(files: Sequence[Located]) -> list[Stamp]:
    statuses = [os.stat(file.origin or file.location.path) for file in files]
    is_small = sum(status.st_size for status in statuses) <= _HASHED_BYTES
    return [
        Stamp(
            sample=file.sample,
            label=file.location.label,
            path=file.origin,
            table=file.location.table,
            size=status.st_size,
            modified_ns=status.st_mtime_ns,
            changed_ns=status.st_ctime_ns,
            sha256=_sha256(file.origin) if file.origin and is_small else file.digest,
        )
        for file, status in zip(files, statuses, strict=True)
    ]


def has_changed(stamp: Stamp) -> bool:
    """A file that is gone has not changed; whoever needs to read it will say that it is missing."""
    if stamp["path"] is None or not os.path.exists(stamp["path"]):
        return False
    status = os.stat(stamp["path"])
    same_date = status.st_mtime_ns == stamp["modified_ns"]
    if status.st_size != stamp["size"]:
        return True
    if stamp["sha256"] is None or (same_date and status.st_ctime_ns == stamp["changed_ns"]):
        return not same_date
    return _sha256(stamp["path"]) != stamp["sha256"]


def _sha256(path: str) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
