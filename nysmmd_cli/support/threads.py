"""Run pure functions on a pool of threads, each with a single-threaded BLAS."""

import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache, lru_cache, partial
from typing import Generic, TypeVar

import pyarrow as pa
from threadpoolctl import ThreadpoolController

from nysmmd_cli.support.cpus import available_cpus
from nysmmd_cli.support.progress import Progress

Task = TypeVar("Task")
Answer = TypeVar("Answer")

_this_thread = threading.local()


class _Handed(Generic[Answer]):
    """Work that was handed to an executor."""

    def __init__(self, executor: ThreadPoolExecutor, work: Callable[[], Answer]) -> None:
        self._work = [work]  # taken out when it begins, so that its data can be freed
        self.future = executor.submit(lambda waiting: waiting.pop()(), self._work)

    def take_back(self) -> None:
        """Do it in this thread, unless another has begun."""
        if self.future.cancel():
            self.future = Future()
            self.future.set_result(self._work.pop()())


class Threads:
    """With no executor, everything runs in the calling thread."""

    def __init__(
        self, progress: Progress, count: int = 1, executor: ThreadPoolExecutor | None = None
    ) -> None:
        self.progress, self.count, self._executor = progress, count, executor
        self.stopping = threading.Event()

    def map(self, function: Callable[[Task], Answer], tasks: Iterable[Task]) -> Iterator[Answer]:
        """Outcomes in order, so sums do not depend on the thread count; few are held at once.

        The function may call this too.
        """
        if self._executor is None:
            yield from map(function, tasks)
            return
        pending: deque[_Handed[Answer]] = deque()

        def oldest() -> Answer:
            # A worker that only waited would idle, and if all did, none would ever go on.
            for handed in pending if getattr(_this_thread, "is_worker", False) else ():
                if not pending[0].future.done():
                    handed.take_back()
            return pending.popleft().future.result()

        for task in tasks:
            pending.append(_Handed(self._executor, partial(function, task)))
            if len(pending) > self.count + 1:
                yield oldest()
        while pending:
            yield oldest()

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


def _begin_worker(blas: ThreadpoolController) -> None:
    _this_thread.is_worker = True
    blas.limit(limits=1)  # an OpenMP build of BLAS keeps its limit per thread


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
            executor = ThreadPoolExecutor(count, initializer=_begin_worker, initargs=(blas,))
            stack.callback(executor.shutdown, cancel_futures=True)
        runner = Threads(progress, count, executor)
        stack.callback(runner.stopping.set)
        yield runner
