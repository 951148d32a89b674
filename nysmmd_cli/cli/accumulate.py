import click

from nysmmd_cli.cli import options
from nysmmd_cli.config.settings import Execution
from nysmmd_cli.errors import OptionError
from nysmmd_cli.report.progress import showing_progress


@click.command()
@options.path_argument("directory", metavar="DIR")
@click.option(
    "--shard",
    type=int,
    envvar="SLURM_ARRAY_TASK_ID",
    metavar="I",
    help="From 0 to N-1.  [default: $SLURM_ARRAY_TASK_ID]",
)
@click.option(
    "--stride",
    type=click.IntRange(min=1),
    metavar="K",
    help="Also run shards I+K, I+2K and so on, so that K tasks run them all.",
)
@options.quiet
@options.threads
def accumulate(
    directory: str, shard: int | None, stride: int | None, quiet: bool, threads: int | None
) -> None:
    """Run one shard of the pass that is due. It is safe to run again."""
    if shard is None:
        raise OptionError("Give --shard I, or run in a job array, which sets SLURM_ARRAY_TASK_ID.")
    execution = Execution(threads=threads)
    from nysmmd_cli.runners.job_array import run_shards

    with showing_progress(quiet) as progress:
        run_shards(directory, shard, stride, execution, progress)
