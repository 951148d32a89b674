import shlex
from typing import Any

import click

from nysmmd_cli.api import checked_options
from nysmmd_cli.cli import options
from nysmmd_cli.cli.output import emit
from nysmmd_cli.config.options import Options
from nysmmd_cli.report import json
from nysmmd_cli.report.progress import showing_progress
from nysmmd_cli.result.outcome import SCHEMA
from nysmmd_cli.support.wording import counted, printable


@click.command(cls=options.Grouped)
@options.path_argument("x")
@options.path_argument("y", required=False)
@click.option("--shards", type=int, required=True, metavar="N", help="Pieces to cut pass 2 into.")
@click.option("--work-dir", required=True, metavar="DIR", help="New, and seen by every node.")
@options.settings(Options, without=("work_dir", "scheduler", "worker_timeout"))
@options.as_json
@options.quiet
def plan(x: str, y: str | None, as_json: bool, quiet: bool, **given: Any) -> None:
    """Run pass 1, and share out pass 2 for a job array.

    Then run `nysmmd accumulate DIR --shard I` for each I from 0 to N-1, and `nysmmd combine DIR`,
    which takes -o and --fail-on-reject.
    """
    settings, wanted, execution = checked_options(given, ())
    from nysmmd_cli.runners.job_array import plan_array
    from nysmmd_cli.runners.work.slurm import whole_array_option

    with showing_progress(quiet) as progress:
        resampling = plan_array(x, y, settings, wanted, execution, progress).job.resampling
    shards, directory = given["shards"], printable(shlex.quote(given["work_dir"]))
    if as_json:
        sizes = {"n_x": resampling.n_x, "n_y": resampling.n_y, "shards": shards}
        emit(json.as_json({"work_dir": given["work_dir"], **sizes, "schema": SCHEMA}))
        return
    emit(
        f"Planned {resampling.n_x:,} and {resampling.n_y:,} rows "
        f"in {counted(shards, 'shard')}. Next:\n"
        f"  nysmmd accumulate {directory} --shard I   "
        f"for each I (sbatch {whole_array_option(shards)})\n"
        f"  nysmmd combine {directory}\n"
    )
