"""Job arrays: each shard of pass 2 writes a part, and the parts add up to the whole."""

import os
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from nysmmd_cli.config.settings import Describing, Execution, Settings
from nysmmd_cli.errors import InputError
from nysmmd_cli.passes.accumulate import Tally, range_sums
from nysmmd_cli.passes.plan import Plan
from nysmmd_cli.runners.slow_loop import slow_path_note
from nysmmd_cli.runners.survey_array import SurveyArray
from nysmmd_cli.runners.two_passes import sweep_closer
from nysmmd_cli.runners.whole_test import Finished, finish, planned
from nysmmd_cli.runners.work.archive import (
    read_extra,
    read_sums,
    write_archive,
)
from nysmmd_cli.runners.work.directory import WorkDirectory
from nysmmd_cli.runners.work.names import PARTS, check_outputs
from nysmmd_cli.runners.work.parts import check_parts, check_shard, checked_if_due, fault_of
from nysmmd_cli.runners.work.stamps import in_reach, with_backing
from nysmmd_cli.stats.kernel.features import TILE_ROWS
from nysmmd_cli.stats.native.compiled import NUMPY
from nysmmd_cli.support.files import check_not_inputs
from nysmmd_cli.support.progress import Progress
from nysmmd_cli.support.records import record
from nysmmd_cli.support.threads import running
from nysmmd_cli.tables import storage
from nysmmd_cli.tables.urls import check_local


@record
class JobArray:
    work: WorkDirectory
    plan: Plan
    shards: int

    @classmethod
    def open(cls, directory: str, progress: Progress) -> "JobArray":
        check_local(directory)
        work = WorkDirectory.open(Path(directory), progress)
        if work.shards is None:
            raise InputError(f"{directory}: belongs to `nysmmd test`. Run that command again.")
        if (plan := work.load_plan()) is None:
            first = "the shards of pass 1, and then " if SurveyArray.open(work) else ""
            raise InputError(
                f"{directory}: its plan is unfinished. Run {first}`nysmmd plan` again."
            )
        return cls(work, plan, work.shards)

    @property
    def wanted(self) -> Describing:
        return Describing(**self.work.manifest["describe"])

    def rows_of(self, shard: int) -> tuple[int, int]:
        """Large shards meet between tiles, so that they round exactly as one process does."""
        rows = self.plan.job.pooled.rows
        unit = TILE_ROWS if rows >= 4 * TILE_ROWS * self.shards else 1
        start, stop = (index * rows // self.shards // unit * unit for index in (shard, shard + 1))
        return start, rows if shard == self.shards - 1 else stop

    def part(self, shard: int) -> Path:
        return self.work.path / PARTS / f"part-{shard:05d}.npz"

    def header(self, shard: int) -> dict[str, Any]:
        return {"plan": self.work.plan_checksum, "shard": shard, "rows": self.rows_of(shard)}

    def loop(self, shard: int) -> str:
        try:
            return str(read_extra(self.part(shard), "loop")[0])
        except KeyError:  # format 1 had only one
            return NUMPY

    def fault(self, shard: int) -> str | None:
        return fault_of(self.part(shard), self.header(shard))


def plan_array(
    x: str,
    y: str | None,
    settings: Settings,
    wanted: Describing,
    execution: Execution,
    progress: Progress,
    shares_pass_1: bool,
) -> Plan:
    with planned(x, y, settings, execution, progress, shares_pass_1) as (plan, _, work):
        assert isinstance(work, WorkDirectory)
        # Absolute, since `combine` may run in another directory.
        paths = {
            name: os.path.abspath(path)
            for name in ("plot", "html", "scores")
            if (path := getattr(wanted, name))
        }
        work.manifest["describe"] = asdict(wanted) | paths
        work.write_manifest()
        return plan


@storage.one_run()
def run_shards(
    directory: str, first: int, stride: int | None, execution: Execution, progress: Progress
) -> None:
    """Of pass 1 while the plan waits for it, and otherwise of pass 2."""
    check_local(directory)
    work = WorkDirectory.open(Path(directory), progress)
    shards = [first, *(range(first + stride, work.shards or 0, stride) if stride else ())]
    if not (work.path / "plan.npz").exists() and (surveys := SurveyArray.open(work)):
        for shard in shards:
            surveys.run(shard, execution.threads, progress)
        return
    array = JobArray.open(directory, progress)
    for shard in shards:
        accumulate_shard(array, shard, execution, progress)


def accumulate_shard(array: JobArray, shard: int, execution: Execution, progress: Progress) -> None:
    check_shard(array.work, shard)
    job, inputs, (start, stop) = array.plan.job, array.plan.inputs, array.rows_of(shard)
    own = (inputs.partitions[index] for index in job.pooled.partitions_of(start, stop))
    if (stamps := checked_if_due(array.work, inputs, own, array.fault(shard))) is None:
        progress.note(f"Shard {shard} is done already.")
        return
    array.part(shard).parent.mkdir(exist_ok=True)
    if note := slow_path_note(job.resampling, stop - start):
        progress.note(note)
    with running(execution.threads, progress) as threads:
        progress.stage(f"Shard {shard}", job.sweeps * (stop - start))

        def sweeps() -> Iterable[Any]:
            for sweep in range(job.sweeps):
                yield (
                    f"sweep-{sweep}",
                    range_sums(job, sweep, start, stop, threads.map, threads.tick),
                )
            yield "loop", np.array([job.resampling.loop])
            array.work.check_inputs(stamps)

        write_archive(array.part(shard), array.header(shard), sweeps())


@storage.one_run()
def combine_parts(
    array: JobArray, wanted: Describing, execution: Execution, progress: Progress
) -> Finished:
    work, plan, shards = array.work, array.plan, range(array.shards)
    check_outputs(execution.outputs, work.path)
    read = [
        *(file["path"] or "" for stamp in work.stamps for file in with_backing(stamp)),
        *plan.inputs.paths,
    ]
    check_not_inputs(map(Path, execution.outputs), read)
    work.check_inputs(in_reach(work.stamps))  # a dead server must not cost the finished parts
    work.check_no_files_added()
    with running(execution.threads, progress) as threads:
        if wanted != Describing():
            work.check_spools(plan.inputs)
        check_parts(work, list(threads.map(array.fault, shards)))
        for notice in plan.notices:
            progress.warn(notice)
        close, tally, sweeps = sweep_closer(plan, threads), Tally(), plan.job.sweeps
        progress.stage("Combining", sweeps * array.shards)
        for sweep in range(sweeps):
            for shard in shards:
                sums = read_sums(array.part(shard), f"sweep-{sweep}")
                tally = tally.with_sums(array.rows_of(shard)[1], sums)
                threads.tick(1)
            tally = close(tally)
        return finish(
            plan, plan.procedure.settled(tally.whole), wanted, threads, set(map(array.loop, shards))
        )
