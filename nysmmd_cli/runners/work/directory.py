"""A work directory: its manifest, its plan, and the journal of a run in progress."""

import json
import os
import secrets
import shutil
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from nysmmd_cli.errors import InputError, OptionError
from nysmmd_cli.files import MANIFEST, PARTIAL_SUFFIX, check_writable, replacing
from nysmmd_cli.inputs.locate import Samples
from nysmmd_cli.options import flag
from nysmmd_cli.passes.accumulate import Tally
from nysmmd_cli.passes.plan import Plan
from nysmmd_cli.progress import Progress
from nysmmd_cli.runners.journal import Journal, State
from nysmmd_cli.runners.work.archive import Damaged, read_archive, write_archive
from nysmmd_cli.runners.work.stamps import Stamp, has_changed, stamp_files, with_backing
from nysmmd_cli.settings import Settings
from nysmmd_cli.stats.fingerprint import random_fingerprint
from nysmmd_cli.tables.samples import list_sample
from nysmmd_cli.version import __version__
from nysmmd_cli.wording import listed

FORMAT = "nysmmd work directory"
FORMAT_VERSION = 2
SPOOLS = "spools"
_ELSEWHERE = "Give another --work-dir, or remove this one to start again."
_KEYS = {"id", "numpy", "random", "shards", "settings", "inputs", "describe"}

SAVE_SECONDS = 1.0
_SAVING_SHARE = 0.02  # of the time, however slow the disk


class WorkDirectory(Journal):
    def __init__(self, path: Path, manifest: dict[str, Any], progress: Progress) -> None:
        self.path, self.manifest, self._progress = path, manifest, progress
        self.plan_checksum, self._sweeps = "", 0

    @classmethod
    def open(cls, path: Path, progress: Progress) -> Self:
        try:
            manifest = json.loads((path / MANIFEST).read_text())
            is_later = manifest["format_version"] > FORMAT_VERSION
            if manifest["format"] != FORMAT or not (is_later or manifest.keys() >= _KEYS):
                raise ValueError
        except OSError:
            raise InputError(
                f"{path}: is no work directory. Make one with `nysmmd plan`."
            ) from None
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{path / MANIFEST}: is damaged or not ours. {_ELSEWHERE}") from None
        if is_later:
            raise InputError(
                f"{path}: has format version {manifest['format_version']}, and this nysmmd "
                f"reads up to {FORMAT_VERSION}. Upgrade nysmmd."
            )
        return cls(path, manifest, progress)

    @property
    def shards(self) -> int | None:
        return self.manifest["shards"]

    @property
    def stamps(self) -> list[Stamp]:
        return self.manifest["inputs"]

    def write_manifest(self) -> None:
        with replacing(self.path / MANIFEST) as partial:
            partial.write_text(json.dumps(self.manifest, indent=1) + "\n")

    def check_inputs(self, stamps: Iterable[Stamp] | None = None) -> None:
        every = (each for own in stamps or self.stamps for each in with_backing(own))
        if changed := [stamp["label"] for stamp in every if has_changed(stamp)]:
            array = (
                f" and run every shard again (--array=0-{self.shards - 1})" if self.shards else ""
            )
            raise InputError(
                f"{listed(changed, 3)}: changed since the work in {self.path} began. "
                f"Restore it, or start in a new --work-dir{array}."
            )

    def check_no_files_added(self) -> None:
        known = {stamp["path"] for stamp in self.stamps}
        for spec in self.manifest.get("collections", ()):
            try:
                paths = [os.path.abspath(member.path) for member in list_sample([spec]).members]
            except InputError:  # the files are gone, which the parts do not mind
                continue
            if added := [path for path in paths if path not in known]:
                raise InputError(
                    f"{spec}: changed since the work in {self.path} began, by gaining "
                    f"{listed(added, 3)}. Move that away, or start in a new --work-dir."
                )

    def check_spools(self, plan: Plan) -> None:
        folder = self.path.resolve() / SPOOLS
        for path in map(Path, plan.inputs.paths):
            if path.parent == folder and not path.exists():
                raise InputError(f"{path}: this spool is missing. {_ELSEWHERE}")

    def check_random_numbers(self) -> None:
        if self.manifest["random"] != random_fingerprint():
            raise InputError(
                f"{self.path}: was begun with NumPy {self.manifest['numpy']}, and NumPy "
                f"{np.__version__} draws other random numbers. Install that version to go on."
            )

    def check_same_run(self, settings: Settings, stamps: list[Stamp], shards: int | None) -> None:
        def identity(stamp: Stamp) -> tuple[Any, ...]:
            return stamp["sample"], stamp["path"] or stamp["sha256"], stamp["table"]

        try:
            stored = asdict(Settings(**self.manifest["settings"]))
        except TypeError:
            raise InputError(f"{self.path}: was made by a later nysmmd. Upgrade it.") from None
        differences = [flag(key) for key, value in asdict(settings).items() if value != stored[key]]
        if list(map(identity, stamps)) != list(map(identity, self.stamps)):
            differences.append("input files")
        if shards != self.shards:
            differences.append("--shards")
        if differences:
            raise InputError(
                f"{self.path}: holds another run, which differs in {listed(differences)}. "
                + _ELSEWHERE
            )
        self.check_inputs()
        for new, old in zip(stamps, self.stamps, strict=True):
            known = {each["path"] for each in with_backing(old)}
            if "behind" in old and (
                found := [s for s in with_backing(new) if s["path"] not in known]
            ):
                raise InputError(f"{found[0]['label']}: is new since the work began. {_ELSEWHERE}")

    @property
    def has_progress(self) -> bool:
        return any(self.path.glob("*.npz")) or any(self.path.glob(f"{SPOOLS}/*.parquet"))

    def clear(self) -> None:
        """Remove a run that never got as far as its plan."""
        shutil.rmtree(self.path / SPOOLS, ignore_errors=True)
        for own in (*self.path.glob("survey-*.npz"), self.path / MANIFEST):
            own.unlink(missing_ok=True)

    def load_plan(self) -> Plan | None:
        if not (path := self.path / "plan.npz").exists():
            return None
        try:
            plan, self.plan_checksum = read_archive(path)
        except Damaged:
            raise InputError(f"{path}: is damaged. {_ELSEWHERE}") from None
        self._sweeps = plan.job.sweeps
        return _with_paths(plan, lambda name: str(self.path.resolve() / name))

    def save_plan(self, plan: Plan) -> None:
        # Spools are named relative to the directory, so that it can be moved.
        prefix = f"{self.path.resolve()}/"
        write_archive(
            self.path / "plan.npz", _with_paths(plan, lambda name: name.removeprefix(prefix))
        )
        self.plan_checksum = read_archive(self.path / "plan.npz")[1]
        for survey in self.path.glob("survey-*.npz"):
            survey.unlink(missing_ok=True)

    def recall(self, name: str, fresh: State) -> State:
        path = self.path / f"{name}.npz"
        if not path.exists():
            return fresh
        with suppress(Damaged):
            content, _ = read_archive(path)
            if isinstance(content, tuple) and content[0] == self._owner():
                if not (isinstance(content[1], Tally) and content[1].sweep == self._sweeps):
                    self.check_random_numbers()
                self._progress.note(f"Resuming from {path}.")
                return content[1]
        self._progress.note(f"{path} is damaged or foreign, so that pass starts again.")
        return fresh

    def _owner(self) -> str:
        return self.plan_checksum or self.manifest["id"]

    def follow(self, name: str, first: State, later: Iterator[State]) -> State:
        def save(state: State) -> State:
            write_archive(self.path / f"{name}.npz", (self._owner(), state))
            return state

        state = saved = first
        due = time.monotonic() + SAVE_SECONDS
        try:
            for state in later:
                if (now := time.monotonic()) >= due:
                    saved = save(state)
                    due = now + max(SAVE_SECONDS, (time.monotonic() - now) / _SAVING_SHARE)
        finally:  # also on a signal
            if state is not saved:
                save(state)
        return state


def check_outputs(outputs: Iterable[str], work_dir: Path | None) -> None:
    """Results may go into the work directory, even before it exists, but not over its own files."""
    checked = []
    for output in map(Path, outputs):
        if work_dir and output.resolve().is_relative_to(work_dir.resolve()):
            name, *deeper = output.resolve().relative_to(work_dir.resolve()).parts or ("",)
            if name in ("", MANIFEST, SPOOLS, "parts") or name.endswith(".npz"):
                raise InputError(f"{output}: belongs to the work directory. Choose another name.")
            if not (deeper or work_dir.exists()):
                continue
        checked.append(output)
    check_writable(checked)


def _with_paths(plan: Plan, change: Callable[[str], str]) -> Plan:
    pooled = replace(plan.job.pooled, inputs=plan.inputs.with_paths(change))
    return replace(plan, job=replace(plan.job, pooled=pooled))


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
    if path.exists() and not (
        path.is_dir() and all(f.name.startswith(f".{MANIFEST}") for f in path.iterdir())
    ):
        raise InputError(f"{path}: holds other files. Give a new or empty directory as --work-dir.")
    try:
        path.mkdir(parents=True, exist_ok=True)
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
