"""Progress on stderr: a bar on a terminal, and an occasional plain line in a log."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from nysmmd_cli.support.files import abandon
from nysmmd_cli.support.notices import Notice
from nysmmd_cli.support.progress import Progress
from nysmmd_cli.support.wording import printable


def say(message: str) -> None:
    """A stderr that is closed or full must not stop the work."""
    if sys.stderr is None:
        return
    try:
        print(printable(message), file=sys.stderr, flush=True)
    except OSError:
        abandon(sys.stderr)


class Quiet(Progress):
    """Warnings only."""

    def warn(self, notice: Notice) -> None:
        self.say(f"Warning: {notice['message']}")

    def say(self, message: str) -> None:
        say(message)


class Log(Quiet):
    """The lines come ever more seldom, down to one a minute, so that a long job's log is short."""

    def __init__(self, first_pause: float = 2.0) -> None:
        self._lock = threading.Lock()
        self._began = self._spoke = time.monotonic()
        self._pause = first_pause
        self.stage("")

    def stage(self, name: str, total: int | None = None) -> None:
        self._name, self._total, self._done = name, total, 0

    def advance(self, steps: int) -> None:
        with self._lock:
            self._done += steps
            if (now := time.monotonic()) - self._spoke < self._pause:
                return
            self._spoke, self._pause = now, min(2 * self._pause, 60)
            done = f"{self._done / self._total:.0%}" if self._total else f"{self._done:,} rows"
            self.say(f"{self._name}: {done} after {now - self._began:.0f} s")

    def note(self, message: str) -> None:
        self.say(message)


class Bar(Quiet):
    def __init__(self) -> None:
        from rich import console, progress

        self.display = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeRemainingColumn(),
            console=console.Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        self._task = self.display.add_task("Starting", total=None)

    def stage(self, name: str, total: int | None = None) -> None:
        ended, self._task = self._task, self.display.add_task(printable(name), total=total)
        self.display.remove_task(ended)

    def advance(self, steps: int) -> None:
        self.display.advance(self._task, steps)

    def say(self, message: str) -> None:
        self.display.console.out(printable(message), highlight=False)

    def note(self, message: str) -> None:
        self.say(message)


@contextmanager
def showing_progress(quiet: bool) -> Iterator[Progress]:
    if quiet or sys.stderr is None:
        yield Quiet()
    elif not sys.stderr.isatty() or os.environ.get("TERM") == "dumb":
        yield Log()
    else:
        bar = Bar()
        with bar.display:
            yield bar
