"""A work directory: its manifest, its plan, and the journal of a run in progress."""

import json
import shutil
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from nysmmd_cli.config.options import flag
from nysmmd_cli.config.settings import Settings
from nysmmd_cli.errors import InputError
from nysmmd_cli.inputs.prepared import Inputs
from nysmmd_cli.passes.accumulate import Tally
from nysmmd_cli.passes.plan import Plan
from nysmmd_cli.runners.journal import Journal, State
from nysmmd_cli.runners.work.archive import Damaged, read_archive, read_extra, write_archive
from nysmmd_cli.runners.work.names import PARTS, SPOOLS
from nysmmd_cli.runners.work.slurm import whole_array_option
from nysmmd_cli.runners.work.stamps import Stamp, has_changed, with_backing
from nysmmd_cli.stats.nulls.fingerprint import random_fingerprint
from nysmmd_cli.support.files import MANIFEST, replacing
from nysmmd_cli.support.progress import Progress
from nysmmd_cli.support.wording import listed
from nysmmd_cli.tables import storage
from nysmmd_cli.tables.samples import list_sample

FORMAT = "nysmmd work directory"
FORMAT_VERSION = 3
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
        every = (
            each
            for own in (self.stamps if stamps is None else stamps)
            for each in with_backing(own)
        )
        if changed := [stamp["label"] for stamp in every if has_changed(stamp)]:
            shards = self.shards
            array = f" and run every shard again ({whole_array_option(shards)})" if shards else ""
            raise InputError(
                f"{listed(changed, 3)}: changed since the work in {self.path} began. "
                f"Restore it, or start in a new --work-dir{array}."
            )

    def check_no_files_added(self) -> None:
        known = {stamp["path"] for stamp in self.stamps}
        for spec in self.manifest.get("collections", ()):
            try:
                paths = [storage.absolute(member.path) for member in list_sample([spec]).members]
            except InputError:  # the files are gone, which the parts do not mind
                continue
            if added := [path for path in paths if path not in known]:
                raise InputError(
                    f"{spec}: changed since the work in {self.path} began, by gaining "
                    f"{listed(added, 3)}. Move that away, or start in a new --work-dir."
                )

    def check_spools(self, inputs: Inputs) -> None:
        folder = self.path.resolve() / SPOOLS
        for path in map(Path, inputs.paths):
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
    def is_ours(self) -> bool:
        """A user may remove the directory and begin another run in it while this one goes on."""
        with suppress(InputError):
            return self.open(self.path, self._progress).manifest["id"] == self.manifest["id"]
        return False

    def check_ours(self) -> None:
        if not self.is_ours:
            raise InputError(f"{self.path}: was removed, or taken over by another run.")

    def relative(self, name: str) -> str:
        """Spools are stored relative to the directory, so that it can be moved."""
        return name.removeprefix(f"{self.path.resolve()}/")

    def absolute(self, name: str) -> str:
        return storage.anchored(name, str(self.path.resolve()))

    @property
    def has_progress(self) -> bool:
        return any(self.path.glob("*.npz")) or any(self.path.glob(f"{SPOOLS}/*.parquet"))

    def clear(self) -> None:
        """Remove a run that never got as far as its plan."""
        for folder in (SPOOLS, PARTS):
            shutil.rmtree(self.path / folder, ignore_errors=True)
        for own in (*self.path.glob("survey-*.npz"), self.path / MANIFEST):
            own.unlink(missing_ok=True)

    def load_plan(self) -> Plan | None:
        if not (path := self.path / "plan.npz").exists():
            return None
        try:
            plan, self.plan_checksum = read_archive(path)
        except Damaged:
            raise InputError(f"{path}: is damaged. {_ELSEWHERE}") from None
        with suppress(KeyError):  # a stored plan may not name its run
            if read_extra(path, "run")[0] != self.manifest["id"]:
                raise InputError(f"{path}: belongs to another run. {_ELSEWHERE}")
        self._sweeps = plan.job.sweeps
        return _with_paths(plan, self.absolute)

    def save_plan(self, plan: Plan) -> None:
        self.check_ours()
        movable = _with_paths(plan, self.relative)
        write_archive(self.path / "plan.npz", movable, [("run", np.array([self.manifest["id"]]))])
        self.plan_checksum = read_archive(self.path / "plan.npz")[1]
        for survey in (*self.path.glob("survey-*.npz"), *self.path.glob(f"{PARTS}/survey-*.npz")):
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


def _with_paths(plan: Plan, change: Callable[[str], str]) -> Plan:
    pooled = replace(plan.job.pooled, inputs=plan.inputs.with_paths(change))
    return replace(plan, job=replace(plan.job, pooled=pooled))
