"""Make requests in the background, each with a time limit and a bounded number of attempts."""

import asyncio
import math
import os
import random
from collections.abc import Awaitable, Callable, Coroutine
from concurrent.futures import Future
from functools import cache
from types import ModuleType
from typing import Any, TypeVar

from nysmmd_cli.errors import OptionError, RefusedError, RemoteError
from nysmmd_cli.support.extras import require
from nysmmd_cli.tables.remote.server import CONNECTIONS, DeniedError, LastingError, PassingError
from nysmmd_cli.tables.urls import scrubbed, shown

Answer = TypeVar("Answer")

TIMEOUT_VARIABLE, RETRIES_VARIABLE = "NYSMMD_REMOTE_TIMEOUT", "NYSMMD_REMOTE_RETRIES"
_SECONDS = 20.0  # of silence
_RETRIES = 6
_TIMEOUTS = 3  # end the attempts early, since each is a long wait
_FIRST_PAUSE, _LONGEST_PAUSE = 0.1, 10.0
_PATIENCE = 6  # times the limit on silence, for a whole reply that keeps trickling in


def library(module: str, url: str) -> ModuleType:
    purpose = f"{shown(url)}: reading a URL"
    require("fsspec", "remote", purpose)
    return require(module, "remote", purpose)


def _setting(variable: str, default: float, least: float) -> float:
    text = os.environ.get(variable) or str(default)
    try:
        if least <= (value := type(default)(text)) < math.inf:
            return value
    except ValueError:
        pass
    kind = "a whole number" if isinstance(default, int) else "a number"
    raise OptionError(f"{variable} is {text!r}. Set it to {kind} of at least {least}.")


def silence_limit() -> float:
    return _setting(TIMEOUT_VARIABLE, _SECONDS, 0.01)


def reply_limit() -> float:
    return _PATIENCE * silence_limit()


def start(work: Coroutine[Any, Any, Answer]) -> Future[Answer]:
    """On fsspec's thread, which does not keep the process from ending."""
    from fsspec.asyn import get_loop

    return asyncio.run_coroutine_threadsafe(work, get_loop())


@cache
def _turns() -> asyncio.Semaphore:
    return asyncio.Semaphore(CONNECTIONS)


async def persist(
    url: str, attempt: Callable[[], Awaitable[Answer]], *, limits_itself: bool = False
) -> Answer:
    """Libraries quote URLs with their secrets, so no error of theirs is kept as a cause."""
    retries, failures, timeouts = _setting(RETRIES_VARIABLE, _RETRIES, 0), 0, 0
    while True:
        try:
            async with _turns(), asyncio.timeout(None if limits_itself else reply_limit()):
                return await attempt()
        except DeniedError as error:
            raise RefusedError(f"{shown(url)}: the server refuses access {error}") from None
        except LastingError as error:
            raise RemoteError(f"{shown(url)}: {error}") from None
        except PassingError as error:
            cause = str(error)
        except TimeoutError:
            cause = f"no answer in time; {TIMEOUT_VARIABLE} is {silence_limit():g} s"
            timeouts += 1
        failures += 1
        if failures > retries or timeouts == _TIMEOUTS:
            raise RemoteError(
                f"{shown(url)}: the server is not answering as it should ({cause}), after "
                f"{failures} attempt{'s' * (failures > 1)}. Check the address, or try again later."
            )
        # At random, so that the tasks of a job array do not all come back together.
        pause = min(_FIRST_PAUSE * 2 ** min(failures - 1, 16), _LONGEST_PAUSE)
        await asyncio.sleep(pause * random.SystemRandom().uniform(0.5, 1))


def in_words(error: object) -> str:
    """What a library says, on one line and without secrets."""
    return scrubbed(" ".join(str(error).split()))[:200].rstrip(".") or type(error).__name__
