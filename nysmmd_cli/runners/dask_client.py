"""Run both passes on a Dask cluster. Workers get paths and ranges of rows, and no data."""

import json
import logging
import os
import pickle
import re
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import tee
from typing import Any

from nysmmd_cli.errors import ClusterError, NysmmdError
from nysmmd_cli.passes.accumulate import Job
from nysmmd_cli.passes.survey import Share, survey_share
from nysmmd_cli.runners.dask_worker import check_visible, make_entry_point, sums_and_loop
from nysmmd_cli.runners.local import Runner
from nysmmd_cli.stats.basics.sums import Sums
from nysmmd_cli.stats.nulls.fingerprint import random_fingerprint
from nysmmd_cli.stats.summaries.summary import Survey
from nysmmd_cli.support.extras import require
from nysmmd_cli.support.threads import Answer, Threads
from nysmmd_cli.support.version import __version__

CONNECT_SECONDS = 10
_TASK_ROWS = 2**20
_CHECKED_FILES = 1000  # by every worker beforehand; any other is reported when it is read


class DaskRunner(Runner):
    def __init__(self, threads: Threads, client: Any, address: str, patience: float) -> None:
        super().__init__(threads)
        self._client, self._address, self._patience = client, address, patience
        self._entry_point = make_entry_point()

    def check_visible(self, paths: Sequence[str], remedy: str) -> None:
        self._slots()
        payloads = _packed(check_visible), pickle.dumps((paths[:_CHECKED_FILES], remedy))
        with self._losing_contact():
            answers = self._client.run(
                self._entry_point, __version__, *payloads, on_error="ignore", callback_timeout=60
            )
        for worker, (complaint, _) in answers.items():
            if complaint:
                raise ClusterError(f"The Dask worker {worker} {complaint}.")

    def surveys(self, shares: Iterable[Share]) -> Iterator[Survey]:
        sent, counted = tee(shares)
        outcomes = self._map(_packed(survey_share), ((share,) for share in sent))
        for share, survey in zip(counted, outcomes, strict=True):
            self.progress.advance(share.rows)
            yield survey

    def each(
        self, function: Callable[..., Answer], shared: Any, tasks: Iterable[tuple[Any, ...]]
    ) -> Iterator[Answer]:
        return self._map(_packed(function, shared), tasks)

    def sums(self, job: Job, sweep: int, start: int, stop: int) -> Iterator[tuple[int, Sums]]:
        unit = job.resampling.chunk_rows
        step = max(min((stop - start) // (4 * self._slots()), _TASK_ROWS) // unit, 1) * unit
        spans = [(first, min(first + step, stop)) for first in range(start, stop, step)]
        outcomes = self._map(_packed(sums_and_loop, job, sweep), spans)
        for (_, last), (sums, loop) in zip(spans, outcomes, strict=True):
            self.loops.add(loop)
            yield last, sums

    def _map(self, common: bytes, tasks: Iterable[tuple[Any, ...]]) -> Iterator[Any]:
        """Outcomes in order. Those that finish early wait on their workers, not in this process."""
        pending: deque[Any] = deque()
        slots = self._slots()
        with self._losing_contact():
            # As a task and not as scattered data, Dask can make it again if its worker dies.
            shared = self._client.submit(bytes, common, pure=False)
            for order, task in enumerate(tasks):
                arguments = (self._entry_point, __version__, shared, pickle.dumps(task))
                pending.append(self._client.submit(*arguments, pure=False, priority=-order))
                if order % 16 == 15:
                    slots = self._slots()  # workers come and go
                while len(pending) > 4 * slots:
                    yield self._outcome(pending.popleft())
            while pending:
                yield self._outcome(pending.popleft())

    def _outcome(self, future: Any) -> Any:
        while not future.done():
            with suppress(TimeoutError):
                future.exception(timeout=2)
            if not future.done():
                self._slots()
        while True:
            try:
                complaint, outcome = future.result(timeout=30)
                break
            except TimeoutError:  # its worker died after it finished, and it is being run again
                self._slots()
        if complaint:
            raise ClusterError(f"A Dask worker {complaint}.")
        return pickle.loads(outcome)

    def _slots(self) -> int:
        """How many tasks can run at once. With no worker it waits, but not for ever."""
        deadline, has_said = time.monotonic() + self._patience, False
        while True:
            with self._losing_contact():
                if (scheduler := self._client.scheduler) is None:
                    raise ConnectionError("it has closed")
                cores = self._client.sync(scheduler.ncores, callback_timeout=3 * CONNECT_SECONDS)
            if cores:
                return sum(cores.values())
            if time.monotonic() > deadline:
                raise ClusterError(
                    f"The Dask scheduler {self._address} has had no workers for "
                    f"{self._patience:g} s. Start some, or raise --worker-timeout."
                )
            if not has_said:
                self.progress.note(f"Waiting up to {self._patience:g} s for a Dask worker.")
                has_said = True
            time.sleep(0.2)

    @contextmanager
    def _losing_contact(self) -> Iterator[None]:
        try:
            yield
        except NysmmdError:
            raise
        except Exception as error:
            cause = str(error).partition("\n")[0].rstrip(".")
            raise ClusterError(
                f"The Dask cluster at {self._address} failed: {type(error).__name__}: {cause}. "
                "See its logs; with --work-dir, the same command goes on from here."
            ) from error


def _packed(function: Callable[..., Any], *shared: Any) -> bytes:
    return pickle.dumps((random_fingerprint(), function, shared))


def _address_of(scheduler: str) -> str:
    """Dask itself would wait for ever for a scheduler file that is missing."""
    if not os.path.exists(scheduler) and re.search(r"://|^[^/]+:\d+$", scheduler):
        return scheduler
    try:
        with open(scheduler) as file:
            return str(json.load(file)["address"])
    except OSError as error:
        cause = f"{error.strerror}. Start the scheduler first, or give an address: tcp://HOST:PORT"
    except (ValueError, KeyError, TypeError):
        cause = "it holds no address. Give the file that --scheduler-file wrote"
    raise ClusterError(f"{scheduler}: cannot be read as a Dask scheduler file: {cause}.")


@contextmanager
def _silenced(name: str) -> Iterator[None]:
    """Dask would log tracebacks of what is reported here in a line."""
    log = logging.getLogger(name)
    level = log.level
    log.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        log.setLevel(level)


@contextmanager
def connected(scheduler: str, patience: float, threads: Threads) -> Iterator[DaskRunner]:
    distributed = require("distributed", "dask", "--scheduler")
    address = _address_of(scheduler)
    threads.progress.stage("Connecting to Dask")
    with _silenced("distributed"), _silenced("distributed.client"):
        try:
            client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            stale = "" if address == scheduler else f" {scheduler} may be stale."
            raise ClusterError(
                f"The Dask scheduler {address} cannot be reached: {str(error).rstrip('.')}."
                f"{stale} Check that it is running."
            ) from None
        try:
            yield DaskRunner(threads, client, address, patience)
        finally:
            with suppress(Exception):
                client.close(timeout=2)
