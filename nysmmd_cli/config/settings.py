"""The options of a test, checked once, before anything is read."""

import math
from copy import copy
from dataclasses import fields
from fractions import Fraction
from typing import ClassVar, Self

from nysmmd_cli.config.checked import Checked
from nysmmd_cli.config.exclusions import check_exclusions
from nysmmd_cli.config.options import DEFAULT_POOL, OPTIONS, flag
from nysmmd_cli.config.sections.choosing import Choosing
from nysmmd_cli.config.sections.kernel import Kernel
from nysmmd_cli.config.sections.reading import Reading
from nysmmd_cli.config.sections.testing import Testing
from nysmmd_cli.config.sections.weighting import Weighting
from nysmmd_cli.errors import OptionError
from nysmmd_cli.support.records import record
from nysmmd_cli.tables.urls import check_local, shown

MAX_THREADS = 1024
MAX_SHARDS = 100_000
MAX_EXACT_ROWS = 50_000


@record
class InputSettings(Weighting, Choosing, Reading):
    """The sections that turn files into samples."""

    group_option: ClassVar[str] = "--group-by"  # as messages name it


@record
class Settings(Kernel, InputSettings, Weighting, Testing, Choosing, Reading):
    """Everything that the result depends on. None means that the option was not given.

    The fields are flat, as they are stored and printed. They start with those of the last base.
    """

    seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_whole("seed", 0, 2**64 - 1)
        self._check_alpha_is_reachable()
        self.check_together()
        self._check_combinations()
        if not (self.scan or self.is_grouped):
            self._set("permute", self.permute or "rows")
        elif not self.is_weighted:  # else it stays, to be refused if the weights turn out to vary
            self._set("permute", None)

    def check_together(self, *facts: str) -> None:
        """Refuse options that exclude each other, or that these facts about the inputs exclude."""
        given = set(facts)
        for entry in fields(self):
            value = getattr(self, entry.name)
            if isinstance(value, str):
                given.add(f"{flag(entry.name)} {value}")
            if not (value is None or value is False or (isinstance(value, tuple) and not value)):
                given.add(flag(entry.name))
        check_exclusions(given)

    def _check_alpha_is_reachable(self) -> None:
        needed = permutations_to_reach(self.alpha, bool(self.systematics))
        if needed > self.permutations:
            raise OptionError(
                f"--alpha {self.alpha:g} cannot be reached with {self.permutations:,} "
                f"permutations, whose smallest p-value is {1 / (self.permutations + 1):.3g}. "
                f"Give --permutations {needed} or more."
            )

    def _check_combinations(self) -> None:
        self._check_weights()
        if self.scale_from is not None and self.scale == "none" and self.bandwidth:
            raise OptionError("--scale none and --bandwidth leave --scale-from nothing to fix.")
        if self.method == "nystrom" and (self.landmarks or 0) > self.pool_size:
            raise OptionError(
                f"--landmarks {self.landmarks} are drawn from a pool of only {self.pool_size} "
                "rows. Raise --pool."
            )

    def _check_weights(self) -> None:
        if self.split_by and not all(
            isinstance(w, str | None) for w in (self.weight_x, self.weight_y)
        ):
            raise OptionError("With split_by, give one array for the whole table, as weight.")
        if not (self.split_by or isinstance(self.weight, str | None)):
            raise OptionError("Give each sample its own array, as weight_x and weight_y.")

    def without_secrets(self) -> Self:
        """As a result may hold them."""
        public = copy(self)
        public._set("systematics", self.systematics and shown(self.systematics))
        public._set("file_weight", self.shown_file_weights)
        if isinstance(self.scale_from, str):
            public._set("scale_from", shown(self.scale_from))
        elif isinstance(paths := self.scale_from, tuple) and all(type(p) is str for p in paths):
            public._set("scale_from", tuple(map(shown, paths)))
        return public

    @property
    def pool_size(self) -> int:
        return MAX_EXACT_ROWS if self.method == "exact" else self.pool or DEFAULT_POOL


@record
class Execution(Checked):
    """How the work is done, which does not change the result."""

    threads: int | None = None
    work_dir: str | None = None
    shards: int | None = None
    scheduler: str | None = None
    worker_timeout: float | None = None
    outputs: tuple[str, ...] = ()  # files that the caller will write, which must not be inputs

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_whole("threads", 1, MAX_THREADS)
        self._check_whole("shards", 1, MAX_SHARDS)
        self._check_path("work_dir")
        check_local(self.work_dir, *self.outputs)
        self._check_path("scheduler")
        self._check_between("worker_timeout", 0, 1e7)
        if self.worker_timeout and not self.scheduler:
            raise OptionError("--worker-timeout is for --scheduler. Remove it.")


@record
class Describing(Checked):
    """What to show of the difference, at the cost of one more pass."""

    explain: bool = False
    plot: str | None = None
    html: str | None = None
    scores: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("plot", "html", "scores"):
            self._check_path(name)
        check_local(*self.outputs)
        if self.scores and not self.scores.lower().endswith((".parquet", ".pq", ".parq", ".csv")):
            raise OptionError(f"--scores {self.scores}: the name must end in .parquet or .csv.")

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(filter(None, (self.plot, self.html, self.scores)))


def shown_default(name: str) -> object:
    """An option's default as its help gives it, or None."""
    default = OPTIONS[name].help.default or getattr(Settings, name, None)
    return None if default is False or default == () else default


def permutations_to_reach(alpha: float, is_shared_with_pulls: bool) -> int:
    share = Fraction(9, 10) if is_shared_with_pulls else 1
    return math.ceil(1 / (share * Fraction(str(alpha)))) - 1
