"""The `nysmmd` command, and the one place where errors and signals become exit statuses."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

import click

from nysmmd_cli.cli.accumulate import accumulate
from nysmmd_cli.cli.combine import combine
from nysmmd_cli.cli.inspect import inspect
from nysmmd_cli.cli.monitor import monitor
from nysmmd_cli.cli.plan import plan
from nysmmd_cli.cli.power import power
from nysmmd_cli.cli.signals import Stopped, stopping_on_signals
from nysmmd_cli.cli.test import test
from nysmmd_cli.errors import NysmmdError
from nysmmd_cli.report.progress import say
from nysmmd_cli.support.version import __version__
from nysmmd_cli.tables.urls import hiding_secrets, scrubbed


def _exit(status: int, message: str) -> NoReturn:
    say(message)
    sys.exit(status)


@contextmanager
def _hiding_arguments() -> Iterator[None]:
    """Click repeats an argument that it cannot place."""
    try:
        yield
    except click.UsageError as error:
        if (message := scrubbed(error.format_message())) != error.format_message():
            raise click.UsageError(message, error.ctx) from None
        raise


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with stopping_on_signals(), hiding_secrets(), _hiding_arguments():
                return super().invoke(ctx)
        except NysmmdError as error:
            _exit(2, f"Error: {error}")
        except Stopped as stopped:
            say(f"Stopped by {stopped.signal.name}.")
            stopped.end_process()
        except BrokenPipeError:
            sys.exit(128 + signal.SIGPIPE)
        except MemoryError:
            _exit(1, "Error: out of memory. Use fewer columns, or lower --pool or --landmarks.")
        except (OSError, FloatingPointError) as error:
            _exit(1, f"Error: {error}")


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
@click.version_option(__version__, prog_name="nysmmd", message="%(prog)s %(version)s")
def main() -> None:
    """Do two tables of events come from the same distribution?

    Start with: nysmmd test bkg.parquet sig.parquet
    """


for command in (test, monitor, inspect, power, plan, accumulate, combine):
    main.add_command(command)
