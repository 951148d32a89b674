"""The options of a test, checked once, before anything is read."""

import codecs
import math
import numbers
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Any, TypeVar

from nysmmd_cli.config.exclusions import check_exclusions
from nysmmd_cli.config.options import DEFAULT_POOL, OPTIONS, flag
from nysmmd_cli.errors import OptionError

MAX_POOL = 10_000_000
MAX_LANDMARKS = 10_000
MAX_PERMUTATIONS = 50_000_000
MAX_THREADS = 1024
MAX_SHARDS = 100_000
MAX_EXACT_ROWS = 50_000

_DELIMITER_NAMES = {"tab": "\t", "\\t": "\t", "blanks": " ", "space": " "}

Checked = TypeVar("Checked", bound="_Checked")


def take_fields(kind: type[Checked], options: dict[str, Any]) -> Checked:
    """Build `kind` from those options that are its fields, and remove them."""
    return kind(**{f.name: options.pop(f.name) for f in fields(kind) if f.name in options})


@dataclass(frozen=True, kw_only=True)
class _Checked:
    def __post_init__(self) -> None:
        for entry in fields(self):
            value = getattr(self, entry.name)
            choices = OPTIONS[entry.name].choices if entry.name in OPTIONS else ()
            if value is None:
                self._set(entry.name, entry.default)
            elif choices and value not in choices:
                raise OptionError(f"{flag(entry.name)} is {value!r}; use {' or '.join(choices)}.")
            elif isinstance(entry.default, bool):
                if value not in (True, False):
                    raise OptionError(f"{flag(entry.name)} is {value!r}; use True or False.")
                self._set(entry.name, bool(value))

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)

    def _check_whole(self, name: str, low: int, high: int) -> None:
        if (value := getattr(self, name)) is None:
            return
        if isinstance(value, bool) or not isinstance(value, numbers.Integral):
            raise OptionError(f"{flag(name)} is {value!r}; give a whole number.")
        if not low <= int(value) <= high:
            raise OptionError(f"{flag(name)} is {value:,}; give one from {low} to {high:,}.")
        self._set(name, int(value))

    def _check_between(self, name: str, low: float, high: float) -> None:
        if (value := getattr(self, name)) is None:
            return
        if not (isinstance(value, numbers.Real) and low < float(value) < high):
            raise OptionError(f"{flag(name)} is {value!r}; give a number between {low} and {high}.")
        self._set(name, float(value))

    def _check_path(self, name: str) -> None:
        if isinstance(value := getattr(self, name), os.PathLike):
            self._set(name, os.fspath(value))
        self._check_text(name)

    def _check_text(self, name: str) -> None:
        value = getattr(self, name)
        if value is not None and not (isinstance(value, str) and value.strip()):
            raise OptionError(f"{flag(name)} is {value!r}; give text that is not empty.")


@dataclass(frozen=True, kw_only=True)
class Reading(_Checked):
    """What settles a file whose layout cannot be told from its content."""

    delimiter: str | None = None
    decimal: str | None = None
    header: int | None = None  # 0 if there is none
    skip_rows: int | None = None
    encoding: str | None = None
    transpose: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if (delimiter := self.delimiter) is not None:
            self._set("delimiter", delimiter := _DELIMITER_NAMES.get(delimiter, delimiter))
            if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '\r\n"#.\0':
                raise OptionError(
                    f"--delimiter is {delimiter!r}; give one character, tab or blanks."
                )
        header: object = self.header
        if isinstance(header, str) and (header == "none" or header.isdecimal()):
            self._set("header", 0 if header == "none" else int(header))
        self._check_whole("header", 0, 10**9)
        self._check_whole("skip_rows", 0, 10**9)
        try:
            codecs.encode("", self.encoding or "utf-8").decode(self.encoding or "utf-8")
            "".encode(self.encoding or "utf-8")
        except (LookupError, TypeError, AttributeError):
            raise OptionError(f"--encoding {self.encoding} is unknown; try latin-1.") from None

    def reading_options(self) -> dict[str, Any]:
        """Those that were given."""
        values = {entry.name: getattr(self, entry.name) for entry in fields(Reading)}
        return {
            name: value
            for name, value in values.items()
            if value is not None and value is not False
        }


@dataclass(frozen=True, kw_only=True)
class Settings(Reading):
    """Everything that the result depends on. None means that the option was not given."""

    columns: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    define: tuple[str, ...] = ()
    define_x: tuple[str, ...] = ()
    define_y: tuple[str, ...] = ()
    where: str | None = None
    where_x: str | None = None
    where_y: str | None = None
    split_by: str | None = None
    missing: str = "drop"
    na: tuple[str, ...] = ()

    alpha: float = 0.05
    permutations: int = 199
    ties: str = "conservative"
    permute: str | None = None
    method: str = "nystrom"
    kernel: str = "gaussian"
    adaptive: bool = False
    scan: bool = False
    weight: Any = None  # each a column's name, an expression or, from Python, an array
    weight_x: Any = None
    weight_y: Any = None
    file_weight: tuple[str, ...] = ()
    systematics: str | None = None
    yields: bool = False
    landmarks: int | None = None
    sampler: str | None = None
    pool: int | None = None
    bandwidth: float | None = None
    scale: str = "standard"
    scale_from: Any = None  # a sample
    seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("columns", "exclude", "na", "file_weight"):
            self._set(name, _texts(getattr(self, name)))
        for name in ("define", "define_x", "define_y"):
            self._set(name, _definitions(getattr(self, name)))
        for name in ("where", "where_x", "where_y", "split_by"):
            self._check_text(name)
        for name in ("weight", "weight_x", "weight_y"):
            self._spell_number(name)
        if isinstance(self.scale_from, str | os.PathLike):
            self._check_path("scale_from")
        elif isinstance(paths := self.scale_from, list | tuple) and all(
            isinstance(p, str | os.PathLike) for p in paths
        ):
            self._set("scale_from", tuple(map(os.fspath, paths)))
        self._check_path("systematics")
        for item in self.file_weight:
            split_file_weight(item)
        self._check_between("alpha", 0, 1)
        self._check_between("bandwidth", 1e-100, 1e100)
        self._check_whole("permutations", 1, MAX_PERMUTATIONS)
        self._check_whole("landmarks", 1, MAX_LANDMARKS)
        self._check_whole("pool", 2, MAX_POOL)
        self._check_whole("seed", 0, 2**64 - 1)
        if (
            needed := permutations_to_reach(self.alpha, bool(self.systematics))
        ) > self.permutations:
            raise OptionError(
                f"--alpha {self.alpha:g} cannot be reached with {self.permutations:,} "
                f"permutations, whose smallest p-value is {1 / (self.permutations + 1):.3g}. "
                f"Give --permutations {needed} or more."
            )
        self.check_together()
        self._check_combinations()
        self._set("permute", None if self.scan else self.permute or "rows")

    def _spell_number(self, name: str) -> None:
        value = getattr(self, name)
        if isinstance(value, numbers.Real) and not isinstance(value, bool):
            if not math.isfinite(value):
                raise OptionError(f"{flag(name)} is {value}; give a finite number.")
            self._set(name, repr(float(value)))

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

    @property
    def is_weighted(self) -> bool:
        return bool(self.file_weight or self.systematics) or any(
            weight is not None for weight in self.weights
        )

    @property
    def weights(self) -> tuple[Any, Any]:
        return (self.weight_x, self.weight_y) if self.weight is None else (self.weight, self.weight)

    @property
    def pool_size(self) -> int:
        return MAX_EXACT_ROWS if self.method == "exact" else self.pool or DEFAULT_POOL


@dataclass(frozen=True, kw_only=True)
class Execution(_Checked):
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
        self._check_path("scheduler")
        self._check_between("worker_timeout", 0, 1e7)
        if self.worker_timeout and not self.scheduler:
            raise OptionError("--worker-timeout is for --scheduler. Remove it.")


@dataclass(frozen=True, kw_only=True)
class Describing(_Checked):
    """What to show of the difference, at the cost of one more pass."""

    explain: bool = False
    plot: str | None = None
    scores: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("plot", "scores"):
            self._check_path(name)
        if self.scores and not self.scores.lower().endswith((".parquet", ".pq", ".parq", ".csv")):
            raise OptionError(f"--scores {self.scores}: the name must end in .parquet or .csv.")

    @property
    def outputs(self) -> tuple[str, ...]:
        return tuple(filter(None, (self.plot, self.scores)))


def shown_default(name: str) -> object:
    """An option's default as its help gives it, or None."""
    default = OPTIONS[name].help.default or getattr(Settings, name, None)
    return None if default is False or default == () else default


def permutations_to_reach(alpha: float, is_shared_with_pulls: bool) -> int:
    share = Fraction(9, 10) if is_shared_with_pulls else 1
    return math.ceil(1 / (share * Fraction(str(alpha)))) - 1


def split_file_weight(item: str) -> tuple[str, float]:
    pattern, _, word = item.rpartition("=")
    try:
        if pattern.strip() and math.isfinite(factor := float(word)):
            return pattern.strip(), factor
    except ValueError:
        pass
    raise OptionError(f"--file-weight {item}: give a glob and a number, as in '*ttbar*=0.31'.")


def _definitions(value: Any) -> tuple[str, ...]:
    if not isinstance(value, Mapping):
        return _texts(value)
    names = (str(key) for key in value)
    spellings = (n if n.isidentifier() else f"`{n.replace('`', '``')}`" for n in names)
    return tuple(f"{name} = {text}" for name, text in zip(spellings, value.values(), strict=True))


def _texts(value: Any) -> tuple[str, ...]:
    if isinstance(value, Mapping):
        return tuple(f"{key}={item}" for key, items in value.items() for item in _texts(items))
    is_many = isinstance(value, Sequence) or (
        hasattr(value, "__iter__") and hasattr(value, "__len__")
    )
    return tuple(map(str, value)) if is_many and not isinstance(value, str) else (str(value),)
