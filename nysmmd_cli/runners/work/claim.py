"""Begin a work directory, or take up the one that the same run left."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

import numpy as np

from nysmmd_cli.config.settings import Settings
from nysmmd_cli.errors import InputError, OptionError
from nysmmd_cli.inputs.files.locate import Samples
from nysmmd_cli.runners.work.directory import FORMAT, FORMAT_VERSION, WorkDirectory
from nysmmd_cli.runners.work.names import SPOOLS
from nysmmd_cli.runners.work.stamps import Stamp, stamp_files
from nysmmd_cli.stats.nulls.fingerprint import random_fingerprint
from nysmmd_cli.support.files import MANIFEST, PARTIAL_SUFFIX
from nysmmd_cli.support.progress import Progress
from nysmmd_cli.support.version import __version__
from nysmmd_cli.tables.urls import shown

_SUBMISSION = ".submission"  # made by docs/slurm/array.sh before the plan runs
_OWNER_ONLY = 0o700


@contextmanager
def claimed(
    path: Path, samples: Samples, settings: Settings, shards: int | None, progress: Progress
) -> Iterator[WorkDirectory]:
    """The directory of this very run: a new one, or the one that it left. Any other is refused."""
    stamps, existed = stamp_files([*samples.files, *samples.others]), path.exists()
    work = _resumed(path, settings, stamps, shards, progress)
    work = work or _begun(path, samples, settings, stamps, shards, progress)
    try:
        yield work
    except (InputError, OptionError):
        if not work.is_ours:
            raise
        # The fault may pass, so progress stays. But it must not bar a corrected command.
        if not work.has_progress:
            work.clear()
            if not existed:
                with suppress(OSError):
                    path.rmdir()
        elif not (path / "plan.npz").exists():
            with suppress(InputError):
                work.manifest["failed"] = True
                work.write_manifest()
        raise


def _resumed(
    path: Path, settings: Settings, stamps: list[Stamp], shards: int | None, progress: Progress
) -> WorkDirectory | None:
    if not (path / MANIFEST).exists():
        return None
    work = WorkDirectory.open(path, progress)
    has_failed = work.manifest.pop("failed", False)
    try:
        work.check_same_run(settings, stamps, shards)
    except InputError:
        if not has_failed:
            raise
        work.clear()
    for pattern in (f".*{PARTIAL_SUFFIX}", f"{SPOOLS}/.*{PARTIAL_SUFFIX}"):
        for leftover in path.glob(pattern):  # of a process that was killed while it wrote
            leftover.unlink(missing_ok=True)
    if not (path / MANIFEST).exists():
        return None
    is_older = work.manifest["format_version"] < FORMAT_VERSION
    if has_failed or (is_older and not (path / "plan.npz").exists()):
        work.manifest["format_version"] = FORMAT_VERSION  # that of the plan to come
        work.write_manifest()
    return work


def _begun(
    path: Path,
    samples: Samples,
    settings: Settings,
    stamps: list[Stamp],
    shards: int | None,
    progress: Progress,
) -> WorkDirectory:
    harmless = (f".{MANIFEST}", _SUBMISSION)
    if path.exists() and not (
        path.is_dir() and all(f.name.startswith(harmless) for f in path.iterdir())
    ):
        raise InputError(f"{path}: holds other files. Give a new or empty directory as --work-dir.")
    try:
        path.mkdir(parents=True, exist_ok=True)
        if _has_secret(samples, settings, stamps):
            path.chmod(_OWNER_ONLY)
    except OSError as error:
        raise OptionError(f"--work-dir {path}: cannot be made: {error.strerror}.") from None
    manifest = {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "id": secrets.token_hex(8),
        "nysmmd": __version__,
        "numpy": np.__version__,
        "random": random_fingerprint(),
        "shards": shards,
        "settings": asdict(settings),
        "describe": {},
        "collections": samples.collections,
        "inputs": stamps,
    }
    work = WorkDirectory(path, manifest, progress)
    work.write_manifest()
    return work


def _has_secret(samples: Samples, settings: Settings, stamps: list[Stamp]) -> bool:
    """The shards need each URL whole, so its login and query are stored."""
    paths = [*samples.collections, *(stamp["path"] or "" for stamp in stamps)]
    return any(shown(path) != path for path in paths) or settings.without_secrets() != settings
