"""Write a file whole or not at all, and never over an input."""

import os
import re
import secrets
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from nysmmd_cli.errors import InputError, OutputError

PARTIAL_SUFFIX = ".partial"
MANIFEST = "nysmmd.json"  # marks a work directory


@contextmanager
def replacing(path: Path, *, durable: bool = True) -> Iterator[Path]:
    """Yield a temporary path, whose content goes to `path` if the block succeeds."""
    try:
        with _streamed(path) if _is_stream(path) else _renamed(path.resolve(), durable) as partial:
            yield partial
    except BrokenPipeError:
        raise
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno else error
        raise OutputError(f"{path}: cannot be written: {cause}.") from None


@contextmanager
def _renamed(target: Path, durable: bool) -> Iterator[Path]:
    partial = target.with_name(f".{target.name[:100]}.{secrets.token_hex(6)}{PARTIAL_SUFFIX}")
    replaced = target.stat() if target.exists() else None
    try:
        if replaced:
            partial.touch(0o600)
        yield partial
        if durable:
            with partial.open("rb") as written:
                os.fsync(written.fileno())
        if replaced:
            for owner in (-1, replaced.st_uid):  # only root may give a file away
                with suppress(OSError):
                    os.chown(partial, owner, replaced.st_gid)
            with suppress(PermissionError):  # some file systems have no modes
                partial.chmod(replaced.st_mode & 0o777)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def _streamed(path: Path) -> Iterator[Path]:
    with tempfile.NamedTemporaryFile(prefix="nysmmd-") as whole:
        yield Path(whole.name)
        # Opened anew by its name, a log that stdout is redirected to would be emptied.
        descriptor = _descriptor(path)
        with open(path if descriptor is None else os.dup(descriptor), "wb") as stream:
            shutil.copyfileobj(whole, stream)


def _is_stream(path: Path) -> bool:
    return _descriptor(path) is not None or (path.exists() and not path.is_file())


def _descriptor(path: Path) -> int | None:
    """The open file that a name such as /dev/stdout stands for."""
    for _ in range(40):  # links can form a cycle
        folder = path.parent.resolve()
        if path.name.isdecimal() and re.fullmatch(rf"/(dev|proc/{os.getpid()}.*)/fd", str(folder)):
            return int(path.name)
        if not path.is_symlink():
            break
        path = folder / path.readlink()
    return None


def check_writable(outputs: Iterable[Path]) -> None:
    """Fail before the long work if an output could not be written after it."""
    seen = set()
    for path in outputs:
        if _descriptor(path) is not None:
            if not path.exists():
                raise InputError(f"{path}: is closed. Choose another place.")
            continue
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


def abandon(stream: IO[str]) -> None:
    """Send a stream that has failed to nowhere, or the exit would flush it and fail again."""
    with suppress(OSError), open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())
