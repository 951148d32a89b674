"""Where spools go."""

import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from nysmmd_cli.tables import storage


@dataclass
class Scratch:
    directory: Path | None = None  # a temporary one is made when it is first needed
    is_kept: bool = False  # its spools outlive this run, and an earlier run's are valid
    is_shared: bool = False  # other processes will each read a share of the rows
    check: Callable[[Path], None] | None = None  # that those processes can see the directory

    def prepare(self) -> None:
        directory = self.path("")
        if self.check:
            self.check(directory)

    def path(self, name: str) -> Path:
        if self.directory is None:
            self.directory = Path(tempfile.mkdtemp(prefix="nysmmd-"))
        self.directory.mkdir(exist_ok=True)
        return self.directory / name


@contextmanager
def temporary_scratch() -> Iterator[Scratch]:
    scratch = Scratch()
    try:
        with storage.one_run():
            yield scratch
    finally:
        if scratch.directory is not None:
            shutil.rmtree(scratch.directory, ignore_errors=True)
