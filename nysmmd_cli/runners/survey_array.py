"""Pass 1 in a job array: `plan` leaves a request, shards answer it, and `plan` merges them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from itertools import accumulate
from pathlib import Path
from typing import Any, Self

from nysmmd_cli.errors import InputError
from nysmmd_cli.inputs.prepared import Inputs
from nysmmd_cli.passes.survey import Surveying
from nysmmd_cli.runners.local import Runner
from nysmmd_cli.runners.work.archive import Damaged, fingerprint, read_archive, write_archive
from nysmmd_cli.runners.work.directory import WorkDirectory
from nysmmd_cli.runners.work.names import PARTS
from nysmmd_cli.runners.work.parts import check_parts, check_shard, checked_if_due, fault_of
from nysmmd_cli.stats.summaries.moments import Moments
from nysmmd_cli.stats.summaries.summary import Survey
from nysmmd_cli.support.progress import Progress
from nysmmd_cli.support.records import record
from nysmmd_cli.support.threads import Threads, running

_REQUEST = "survey-request.npz"

ShareMoments = tuple[tuple[Moments, Moments], ...]  # of the values and the weights, by sample


class LeftToShards(Exception):
    """No error: planning stops here until these shards have run."""

    def __init__(self, shards: list[int]) -> None:
        self.shards = shards


@record
class SurveyArray:
    work: WorkDirectory
    surveying: Surveying
    edges: tuple[int, ...]  # the partitions at which shards meet
    checksum: str  # of the request

    @classmethod
    def open(cls, work: WorkDirectory) -> Self | None:
        """The request that waits in this directory, if any."""
        path = work.path / _REQUEST
        try:
            (run, surveying, edges), checksum = read_archive(path)
        except FileNotFoundError:
            return None
        except (Damaged, TypeError, ValueError):
            run = None
        if run != work.manifest["id"]:
            raise InputError(
                f"{path}: is damaged, or belongs to another run. "
                "Remove it, and run `nysmmd plan --share-pass-1` again."
            )
        inputs = surveying.inputs.with_paths(work.absolute)
        return cls(work, replace(surveying, inputs=inputs), edges, checksum)

    @classmethod
    def request(cls, work: WorkDirectory, surveying: Surveying) -> Self:
        """Shards meet between shares, which are then those of a single process."""
        assert work.shards
        sizes = (len(share.parts) for share in surveying.shares())
        ends = list(accumulate(sizes, initial=surveying.done))
        edges = tuple(ends[i * (len(ends) - 1) // work.shards] for i in range(work.shards + 1))
        movable = replace(surveying, inputs=surveying.inputs.with_paths(work.relative))
        work.check_ours()
        write_archive(path := work.path / _REQUEST, (work.manifest["id"], movable, edges))
        return cls(work, surveying, edges, read_archive(path)[1])

    @property
    def shards(self) -> int:
        return len(self.edges) - 1

    def asks_for(self, surveying: Surveying) -> bool:
        """Within one run, the readings of pass 1 differ only in these."""
        stored, wanted = (
            fingerprint((own.inputs.selection, own.inputs.partitions, own.done))
            for own in (self.surveying, surveying)
        )
        return stored == wanted

    def part(self, shard: int) -> Path:
        return self.work.path / PARTS / f"survey-{shard:05d}.npz"

    def header(self, shard: int) -> dict[str, Any]:
        return {"request": self.checksum, "shard": shard}

    def fault(self, shard: int) -> str | None:
        return fault_of(self.part(shard), self.header(shard))

    def run(self, shard: int, thread_count: int | None, progress: Progress) -> None:
        check_shard(self.work, shard)
        inputs, (start, stop) = self.surveying.inputs, self.edges[shard : shard + 2]
        partitions = inputs.partitions[start:stop]
        if (stamps := checked_if_due(self.work, inputs, partitions, self.fault(shard))) is None:
            progress.note(f"Shard {shard} of pass 1 is done already.")
            return
        own = replace(self.surveying, inputs=replace(inputs, partitions=partitions), done=0)
        merged, moments = _empty(inputs), []
        with running(thread_count, progress) as threads:
            progress.stage(f"Pass 1, shard {shard}", sum(last - at for _, at, last in partitions))
            for survey in Runner(threads).surveys(own.shares()):
                merged = Survey.merge([merged, survey], own.pool_size)
                moments.append([(sample.moments, sample.weights) for sample in survey.samples])
        self.work.check_inputs(stamps)
        self.part(shard).parent.mkdir(exist_ok=True)
        write_archive(self.part(shard), self.header(shard) | {"survey": merged, "moments": moments})

    def merged(self) -> Survey:
        """Moments are added share by share, so that they round exactly as in a single process."""
        whole = _empty(self.surveying.inputs)
        moments: ShareMoments = tuple((own.moments, own.weights) for own in whole.samples)
        for shard in range(self.shards):
            content, _ = read_archive(self.part(shard))
            whole = Survey.merge([whole, content["survey"]], self.surveying.pool_size)
            moments = reduce(_added, content["moments"], moments)
        samples = tuple(
            replace(own, moments=values, weights=weights)
            for own, (values, weights) in zip(whole.samples, moments, strict=True)
        )
        return replace(whole, samples=samples)


class ArrayRunner(Runner):
    """For `plan`: pass 1 comes from the shards, if they were asked for it or are to be."""

    def __init__(self, threads: Threads, work: WorkDirectory, shares_pass_1: bool) -> None:
        super().__init__(threads)
        self._work, self._shares_pass_1 = work, shares_pass_1

    def remaining_surveys(self, surveying: Surveying) -> Iterator[Survey]:
        if surveying.done == len(surveying.inputs.partitions):
            return
        array = SurveyArray.open(self._work)
        if array and not array.asks_for(surveying):
            array = None
            if not self._shares_pass_1:
                self.progress.note("Pass 1 is needed again. Without --share-pass-1 it runs here.")
        if not (array or self._shares_pass_1):
            yield from super().remaining_surveys(surveying)
            return
        self._work.check_random_numbers()
        array = array or SurveyArray.request(self._work, surveying)
        faults = list(self.threads.map(array.fault, range(array.shards)))
        if self._shares_pass_1 and any(faults):
            raise LeftToShards([shard for shard, fault in enumerate(faults) if fault])
        check_parts(self._work, faults, "parts of pass 1")
        yield array.merged()


def _empty(inputs: Inputs) -> Survey:
    return Survey.empty(len(inputs.selection.columns))


def _added(first: ShareMoments, second: ShareMoments) -> ShareMoments:
    return tuple(
        (values.merge(more_values), weights.merge(more_weights))
        for (values, weights), (more_values, more_weights) in zip(first, second, strict=True)
    )
