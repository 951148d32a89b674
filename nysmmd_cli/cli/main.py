"""The `nysmmd` command, and the one place where errors and signals become exit statuses."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any, NoReturn

import click

from nysmmd_cli.cli.accumulate import accumulate
from nysmmd_cli.cli.combine import combine
from nysmmd_cli.cli.inspect import inspect
from nysmmd_cli.cli.plan import plan
from nysmmd_cli.cli.power import power
from nysmmd_cli.cli.test import test
from nysmmd_cli.errors import NysmmdError
from nysmmd_cli.version import __version__
from nysmmd_cli.wording import printable

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGXCPU", "SIGQUIT")


class _Stopped(BaseException):
    """Raised by a signal, so that progress is saved and spools are removed on the way out."""


@contextmanager
def _stopping_on_signals() -> Iterator[None]:
    numbers = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
    # Under nohup a signal is ignored, and must stay so.
    handlers = {n: signal.getsignal(n) for n in numbers if signal.getsignal(n) != signal.SIG_IGN}
    if threading.current_thread() is not threading.main_thread():
        handlers = {}

    def stop(number: int, _: FrameType | None) -> None:
        for other in handlers:  # a second signal must not cut the clean-up short
            signal.signal(other, signal.SIG_DFL if other == signal.SIGQUIT else signal.SIG_IGN)
        raise _Stopped(number)

    for number in handlers:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)


def _exit(status: int, message: str) -> NoReturn:
    click.echo(printable(message), err=True)
    sys.exit(status)


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with _stopping_on_signals():
                return super().invoke(ctx)
        except NysmmdError as error:
            _exit(2, f"Error: {error}")
        except _Stopped as stopped:
            _exit(128 + stopped.args[0], f"Stopped by {signal.Signals(stopped.args[0]).name}.")
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or exit flushes again
            sys.exit(128 + signal.SIGPIPE)
        except MemoryError:
            _exit(1, "Error: out of memory. Use fewer columns, or lower --pool or --landmarks.")
        except (OSError, FloatingPointError) as error:
            _exit(1, f"Error: {error}")


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="nysmmd", message="%(prog)s %(version)s")
def main() -> None:
    """Do two tables of events come from the same distribution?

    Start with: nysmmd test bkg.parquet sig.parquet
    """


for command in (test, inspect, power, plan, accumulate, combine):
    main.add_command(command)
