"""What runs on a Dask worker: the functions of `passes`, behind these checks."""

import pickle
from collections.abc import Callable, Sequence
from typing import Any

from nysmmd_cli.errors import ClusterError, NysmmdError
from nysmmd_cli.passes.accumulate import Job, range_sums
from nysmmd_cli.stats.basics.sums import Sums
from nysmmd_cli.stats.nulls.fingerprint import random_fingerprint
from nysmmd_cli.support.threads import blas_libraries
from nysmmd_cli.tables import storage
from nysmmd_cli.tables.urls import hiding_secrets


def make_entry_point() -> Callable[..., Any]:
    """Being nested, it travels whole, so it runs and can say so where nysmmd is not installed."""

    def nysmmd(version: str, *payloads: bytes) -> tuple[str | None, bytes]:
        import importlib

        try:
            found = importlib.import_module("nysmmd_cli").__version__
            if found != version:
                return f"has nysmmd {found}, not {version}. Install the same version there", b""
            worker = importlib.import_module("nysmmd_cli.runners.dask_worker")
        except (ImportError, AttributeError) as error:
            return f"cannot import nysmmd ({error}). Install nysmmd {version} there", b""
        return worker.on_worker(*payloads)

    return nysmmd


def on_worker(common: bytes, own: bytes) -> tuple[str | None, bytes]:
    """A complaint, or the outcome. These pickles come from our own client, never from a file."""
    fingerprint, function, shared = pickle.loads(common)
    if fingerprint != random_fingerprint():
        return "has a NumPy that draws other random numbers. Install the client's there", b""
    try:
        with hiding_secrets(), blas_libraries().limit(limits=1):
            return None, pickle.dumps(function(*shared, *pickle.loads(own)))
    except NysmmdError as error:
        return f"reports: {str(error).rstrip('.')}", b""


def check_visible(paths: Sequence[str], remedy: str) -> None:
    for path in paths:
        if not storage.is_readable(path):
            raise ClusterError(f"{path} cannot be seen from there. {remedy}")


def sums_and_loop(job: Job, sweep: int, start: int, stop: int) -> tuple[Sums, str]:
    return range_sums(job, sweep, start, stop), job.resampling.loop
