"""Tell whether an input is still what it was."""

from collections.abc import Iterator, Sequence
from typing import NotRequired, TypedDict

from nysmmd_cli.errors import InputError
from nysmmd_cli.inputs.files.locate import Located, files_behind
from nysmmd_cli.tables import storage
from nysmmd_cli.tables.urls import is_url, parts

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
    behind: NotRequired[list["Stamp"]]  # the files of a virtual dataset or an external link


def stamp_files(files: Sequence[Located]) -> list[Stamp]:
    def stamp(file: Located, label: str, path: str | None) -> Stamp:
        status = storage.stamp(path or file.location.path)
        return Stamp(
            sample=file.sample,
            label=label,
            path=path,
            table=file.location.table,
            size=status.size,
            modified_ns=status.modified_ns,
            changed_ns=status.changed_ns,
            sha256=None if path else file.digest,
        )

    stamps = [stamp(file, file.location.label, file.origin) for file in files]
    for own, file in zip(stamps, files, strict=True):
        if paths := list(filter(storage.exists, files_behind(file))):
            own["behind"] = [stamp(file, f"{path}, behind {own['label']}", path) for path in paths]
    # A remote file would have to be fetched whole to be hashed.
    every = [each for own in stamps for each in with_backing(own) if not is_url(each["path"] or "")]
    if sum(each["size"] for each in every) <= _HASHED_BYTES:
        for each in every:
            each["sha256"] = storage.sha256(each["path"]) if each["path"] else each["sha256"]
    return stamps


def with_backing(stamp: Stamp) -> list[Stamp]:
    return [stamp, *stamp.get("behind", ())]


def in_reach(stamps: Sequence[Stamp]) -> Iterator[Stamp]:
    """Without those on a server that is gone or refuses, which is asked only once."""
    away = set()
    for stamp in stamps:
        if not is_url(path := stamp["path"] or ""):
            yield stamp
        elif (server := parts(path)[0]) not in away:
            try:
                storage.exists(path)
            except (InputError, OSError):
                away.add(server)
            else:
                yield stamp


def has_changed(stamp: Stamp) -> bool:
    """A file that is gone has not changed; whoever needs to read it will say that it is missing."""
    if stamp["path"] is None or not storage.exists(stamp["path"]):
        return False
    status = storage.stamp(stamp["path"])
    same_date = status.modified_ns == stamp["modified_ns"]
    if status.size != stamp["size"]:
        return True
    if is_url(stamp["path"]):
        return not (same_date and status.changed_ns == stamp["changed_ns"])
    if stamp["sha256"] is None or (same_date and status.changed_ns == stamp["changed_ns"]):
        return not same_date
    return storage.sha256(stamp["path"]) != stamp["sha256"]
