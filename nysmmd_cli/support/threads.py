"""Run pure functions on a pool of threads, each with a single-threaded BLAS."""

import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache, lru_cache
from typing import TypeVar

import pyarrow as pa
from threadpoolctl import ThreadpoolController

from nysmmd_cli.support.cpus import available_cpus
from nysmmd_cli.support.progress import Progress

Task = TypeVar("Task")
Answer = TypeVar("Answer")


class Threads:
    """With no executor, everything runs in the calling thread."""

    def __init__(
        self, progress: Progress, count: int = 1, executor: ThreadPoolExecutor | None = None
    ) -> None:
        self.progress, self.count, self._executor = progress, count, executor
        self.stopping = threading.Event()

    def map(self, function: Callable[[Task], Answer], tasks: Iterable[Task]) -> Iterator[Answer]:
        """Outcomes in order, so sums do not depend on the thread count; few are held at once."""
        if self._executor is None:
            yield from map(function, tasks)
            return
        pending: deque[Future[Answer]] = deque()
        for task in tasks:
            pending.append(self._executor.submit(function, task))
            if len(pending) > self.count + 1:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()

    def start(self, work: Callable[[], Answer]) -> Callable[[], Answer]:
        """Begin some work on the side; calling what is returned waits for its outcome."""
        return cache(work) if self._executor is None else self._executor.submit(work).result

    def tick(self, steps: int) -> None:
        """Report progress from within a long task, which also ends here when the run does."""
        if self.stopping.is_set():
            raise CancelledError
        self.progress.advance(steps)


def blas_libraries() -> ThreadpoolController:
    """Finding them takes a quarter of a small test's time, and only an import can add one."""
    return _libraries_with(len(sys.modules))


@lru_cache(maxsize=1)
def _libraries_with(_modules: int) -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def running(threads: int | None, progress: Progress) -> Iterator[Threads]:
    count = threads or available_cpus()
    blas = blas_libraries()
    with ExitStack() as stack:
        stack.enter_context(blas.limit(limits=1))
        stack.callback(pa.set_cpu_count, pa.cpu_count())
        pa.set_cpu_count(count)
        executor = None
        if count > 1:
            # An OpenMP build of BLAS keeps its limit per thread.
            executor = ThreadPoolExecutor(count, initializer=lambda: blas.limit(limits=1))
            stack.callback(executor.shutdown, cancel_futures=True)
        runner = Threads(progress, count, executor)
        stack.callback(runner.stopping.set)
        yield runner
