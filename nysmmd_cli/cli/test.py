import shlex
from itertools import pairwise
from typing import Any

import click

from nysmmd_cli.api import run_test
from nysmmd_cli.cli import options
from nysmmd_cli.cli.output import emit_result, output_paths
from nysmmd_cli.config.options import Options
from nysmmd_cli.report.progress import showing_progress
from nysmmd_cli.result.outcome import Outcome
from nysmmd_cli.tables.urls import scrubbed, shown

_REPLACED = ("--permutations", "--permute", "--work-dir")
_EXAMPLES = """\
  nysmmd test bkg.parquet sig.parquet --scan
  nysmmd test events.csv --split-by label -c 'jet_*' --where 'met > 30' --json
  nysmmd test 'mc/*.root' data.root --weight-x weight --plot page.png
"""


class _Remembering(options.Grouped):
    """Keeps the command line, less the options that a run with more permutations must change."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        kept = [
            word
            for previous, word in pairwise(["", *args])
            if previous not in _REPLACED and word.partition("=")[0] not in _REPLACED
        ]
        has_secret = any(word != shown(word) or word != scrubbed(word) for word in kept)
        ctx.meta["command"] = None if has_secret else shlex.join(["nysmmd", "test", *kept])
        return super().parse_args(ctx, args)


@click.command(cls=_Remembering, epilog=_EXAMPLES)
@options.path_argument("x")
@options.path_argument("y", required=False)
@options.settings(Options)
@options.printing
@options.fail_on_reject
def test(
    x: str,
    y: str | None,
    as_json: bool,
    output: str | None,
    quiet: bool,
    fail_on_reject: bool,
    **given: Any,
) -> None:
    """Test whether X and Y come from the same distribution.

    A sample is a Parquet, HDF5, ROOT, FITS, NumPy, Arrow or text file, a directory, a quoted glob,
    @list.txt, or - for standard input. FILE:TABLE picks one of several tables. Inputs may be
    https://, s3:// or root:// URLs.

    The exit status is 0 if the test ran, whatever it decided, and 2 for bad usage or input.
    """

    def run() -> Outcome:
        with showing_progress(quiet) as progress:
            return run_test(x, y, given, progress, output_paths(output))

    emit_result(run, as_json, output, fail_on_reject, click.get_current_context().meta["command"])
