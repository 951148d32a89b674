"""Turn a signal into an exception, so that progress is saved and spools are removed."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any, NoReturn

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGXCPU", "SIGQUIT")
_REMINDER_SECONDS = 0.05


class Stopped(BaseException):
    def __init__(self, number: int) -> None:
        self.signal = signal.Signals(number)

    def end_process(self) -> NoReturn:
        if self.signal == signal.SIGINT:  # a shell's loop stops only if its command died of this
            signal.signal(self.signal, signal.SIG_DFL)
            os.kill(os.getpid(), self.signal)
        sys.exit(128 + self.signal)


def _is_cleaning_up() -> bool:
    error = sys.exception()
    while error is not None and not isinstance(error, Stopped):
        error = error.__context__
    return error is not None


@contextmanager
def stopping_on_signals() -> Iterator[None]:
    """Python drops an exception raised in a finaliser, and h5py runs many. So it is repeated."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    numbers = [getattr(signal, name) for name in _STOP_SIGNALS if hasattr(signal, name)]
    # Under nohup a signal is ignored, and must stay so.
    handlers = {n: signal.getsignal(n) for n in numbers if signal.getsignal(n) != signal.SIG_IGN}
    received: list[int] = []
    report_unraisable = sys.unraisablehook

    def stop(number: int, _: FrameType | None) -> None:
        if not received:
            received.append(number)
            signal.signal(signal.SIGQUIT, signal.SIG_DFL)  # the way out of a clean-up that hangs
            signal.signal(signal.SIGALRM, stop)
            signal.setitimer(signal.ITIMER_REAL, _REMINDER_SECONDS, _REMINDER_SECONDS)
        if not _is_cleaning_up():
            raise Stopped(received[0])

    def unless_stopped(unraisable: Any) -> None:
        if not received:
            report_unraisable(unraisable)

    sys.unraisablehook = unless_stopped
    for number in handlers:
        signal.signal(number, stop)
    try:
        yield
    finally:
        sys.unraisablehook = report_unraisable
        if received:  # whatever a library made of the exception
            signal.setitimer(signal.ITIMER_REAL, 0)
            raise Stopped(received[0])
        for number, handler in handlers.items():
            signal.signal(number, handler)
