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
@click.option(
    "--share-pass-1", is_flag=True, help="Leave pass 1 to the shards too; then plan again."
)
@options.settings(Options, without=("work_dir", "scheduler", "worker_timeout"))
@options.as_json
@options.quiet
def plan(
    x: str, y: str | None, share_pass_1: bool, as_json: bool, quiet: bool, **given: Any
) -> None:
    """Run pass 1, and share out pass 2 for a job array.

    Then run `nysmmd accumulate DIR --shard I` for each I from 0 to N-1, and `nysmmd combine DIR`,
    which takes -o and --fail-on-reject.
    """
    settings, wanted, execution = checked_options(given, ())
    from nysmmd_cli.runners.job_array import plan_array
    from nysmmd_cli.runners.survey_array import LeftToShards
    from nysmmd_cli.runners.work.slurm import array_option, whole_array_option

    shards, directory = given["shards"], printable(shlex.quote(given["work_dir"]))
    accumulate = f"nysmmd accumulate {directory} --shard I   for each I"
    n_x = n_y = None
    try:
        with showing_progress(quiet) as progress:
            made = plan_array(x, y, settings, wanted, execution, progress, share_pass_1)
    except LeftToShards as left:
        text = (
            f"Pass 1 waits for {counted(len(left.shards), 'shard')}. Next:\n"
            f"  {accumulate} (sbatch {array_option(left.shards)})\n"
            "  this command again, without --share-pass-1\n"
        )
    else:
        n_x, n_y = made.job.resampling.n_x, made.job.resampling.n_y
        text = (
            f"Planned {n_x:,} and {n_y:,} rows in {counted(shards, 'shard')}. Next:\n"
            f"  {accumulate} (sbatch {whole_array_option(shards)})\n"
            f"  nysmmd combine {directory}\n"
        )
    sizes = {"n_x": n_x, "n_y": n_y, "shards": shards}
    record = {"work_dir": given["work_dir"], **sizes, "schema": SCHEMA}
    emit(json.as_json(record) if as_json else text)
