"""Run the two passes on the threads of this process."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

from nysmmd_cli.passes.accumulate import Job, chunk_sums
from nysmmd_cli.passes.survey import Share, Surveying, survey_share
from nysmmd_cli.runners.slow_loop import slow_path_note
from nysmmd_cli.stats.basics.sums import Sums
from nysmmd_cli.stats.summaries.summary import Survey
from nysmmd_cli.support.threads import Answer, Threads

_LONG_SHARE = 4  # times the rows of the first


class Runner:
    def __init__(self, threads: Threads) -> None:
        self.threads, self.progress = threads, threads.progress
        self.loops: set[str] = set()  # the inner loops that other processes ran

    def check_visible(self, paths: Sequence[str], remedy: str) -> None:
        """Raise an error unless whoever runs the passes can read these."""

    def surveys(self, shares: Iterable[Share]) -> Iterator[Survey]:
        """The survey of each share, in order."""
        survey, waiting = partial(survey_share, tick=self.threads.tick), list(shares)
        # After many short ones, a long one would run alone, so it begins first.
        is_long = len(waiting) > 1 and waiting[-1].rows > _LONG_SHARE * waiting[0].rows
        last = [self.threads.start(partial(survey, waiting.pop()))] if is_long else []
        yield from self.threads.map(survey, waiting)
        yield from (wait() for wait in last)

    def remaining_surveys(self, surveying: Surveying) -> Iterator[Survey]:
        """Surveys that cover the remaining partitions, in order."""
        return self.surveys(surveying.shares())

    def each(
        self, function: Callable[..., Answer], shared: Any, tasks: Iterable[tuple[Any, ...]]
    ) -> Iterator[Answer]:
        """`function(shared, *task)` for each task, in order."""
        return self.threads.map(lambda task: function(shared, *task), tasks)

    def sums(self, job: Job, sweep: int, start: int, stop: int) -> Iterator[tuple[int, Sums]]:
        """Sums that add up to those of rows [start, stop), each with the row at which it ends."""
        if not sweep and (note := slow_path_note(job.resampling, stop - start)):
            self.progress.note(note)
        return chunk_sums(job, sweep, start, stop, self.threads.map)
