"""Write a file whole or not at all, and never over an input."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from nysmmd_cli.errors import InputError

PARTIAL_SUFFIX = ".partial"
MANIFEST = "nysmmd.json"  # marks a work directory


@contextmanager
def replacing(path: Path, *, durable: bool = True) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of `path` if the block succeeds."""
    if path.exists() and not path.is_file():  # /dev/stdout or a pipe cannot be replaced
        yield path
        return
    target = path.resolve()
    partial = target.with_name(f".{target.name[:100]}.{secrets.token_hex(6)}{PARTIAL_SUFFIX}")
    try:
        yield partial
        if durable:
            with partial.open("rb") as written:
                os.fsync(written.fileno())
        partial.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}.") from None
    finally:
        partial.unlink(missing_ok=True)


def check_writable(outputs: Iterable[Path]) -> None:
    """Fail before the long work if an output could not be written after it."""
    seen = set()
    for path in outputs:
        target = path.resolve()
        if path.is_dir():
            raise InputError(f"{path}: is a directory. Give the name of a file to write.")
        if not target.parent.is_dir():
            raise InputError(f"{path}: its directory does not exist. Create it first.")
        writable = [path] if path.exists() else []
        if path.is_file() or not path.exists():
            writable.append(target.parent)
        if not all(os.access(place, os.W_OK) for place in writable):
            raise InputError(f"{path}: no permission to write there. Choose another place.")
        if target in seen:
            raise InputError(f"{path}: two outputs have this name. Give each its own.")
        seen.add(target)


def check_not_inputs(outputs: Iterable[Path], inputs: Iterable[str]) -> None:
    existing = {_identity(path): path for path in outputs if path.is_file()}
    for name in inputs if existing else ():
        if os.path.exists(name) and (path := existing.get(_identity(Path(name)))):
            raise InputError(f"{path}: is an input, and would be overwritten. Choose another name.")


def _identity(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_dev, status.st_ino
