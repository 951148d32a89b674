"""Do some work in other processes, where threads would only queue for the interpreter's lock.

`multiprocessing` would either fork a process that has threads, or run the user's script again.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import TypeVar

Answer = TypeVar("Answer")

_PROGRAM = """
import gc, pickle, sys
gc.set_threshold(50_000)
sys.path[:] = sys.argv[1:]
work = pickle.loads(sys.stdin.buffer.read())
sys.stdout.buffer.write(pickle.dumps(work()))
"""


@contextmanager
def begun_elsewhere(work: Callable[[], Answer]) -> Iterator[Callable[[], Answer]]:
    """Calling what is yielded waits for the answer.

    If that process fails in any way, this one does the work, and so raises any error itself.
    """
    with ExitStack() as stack:
        process = None
        with suppress(OSError):
            process = stack.enter_context(_python())
            assert process.stdin
            with process.stdin:
                process.stdin.write(pickle.dumps(work))

        def answer() -> Answer:
            if process and process.stdout:
                reply = process.stdout.read()
                if not process.wait() and reply.startswith(pickle.PROTO):
                    return pickle.loads(reply)
            return work()

        yield answer


@contextmanager
def _python() -> Iterator[subprocess.Popen[bytes]]:
    if not os.path.basename(sys.executable or "").lower().startswith("python"):
        raise OSError("another program embeds this interpreter")
    with subprocess.Popen(
        [sys.executable, "-P", "-c", _PROGRAM, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
    ) as process:
        try:
            yield process
        finally:
            process.kill()
