"""Every option of a test, for the command line and for Python. `settings` has the defaults."""

import os
from collections.abc import Iterable, Mapping
from typing import (
    Annotated,
    Any,
    Literal,
    SupportsFloat,
    SupportsIndex,
    TypedDict,
    get_args,
    get_origin,
)

from nysmmd_cli.support.records import record

DEFAULT_POOL = 20_000
DEFAULT_WORKER_TIMEOUT = 30

Names = str | Iterable[str]
File = str | os.PathLike[str]
Definitions = str | Iterable[str] | Mapping[str, str | float]
Weight = Any  # text or, from Python, a number or an array with one number a row


@record
class Help:
    text: str
    metavar: str | None = None
    default: object = None  # in words, where the setting's own is None
    short: str | None = None
    repeats: bool = False


class Choosing(TypedDict, total=False):
    columns: Annotated[
        Names | None,
        Help(
            "Columns to test: names, globs (jet_*), ranges (c1:c14), elements (Jet_pt[0]).",
            "LIST",
            "every numeric column that both samples have",
            "-c",
            repeats=True,
        ),
    ]
    exclude: Annotated[
        Names | None, Help("Columns to leave out.", "LIST", short="-x", repeats=True)
    ]
    define: Annotated[
        Definitions | None,
        Help("Add or replace a column: 'ht = sum(Jet_pt)'.", "NAME=EXPR", repeats=True),
    ]
    define_x: Annotated[
        Definitions | None, Help("The same, in the first sample.", "NAME=EXPR", repeats=True)
    ]
    define_y: Annotated[
        Definitions | None, Help("The same, in the second sample.", "NAME=EXPR", repeats=True)
    ]
    where: Annotated[
        str | None,
        Help("Keep rows that pass a cut: 'pt > 20 && abs(eta) < 2'.", "CUT", repeats=True),
    ]
    where_x: Annotated[str | None, Help("A cut on the first sample.", "CUT", repeats=True)]
    where_y: Annotated[str | None, Help("A cut on the second sample.", "CUT", repeats=True)]
    split_by: Annotated[
        str | None,
        Help("Take both samples from one table. X is A, or the lower value.", "COLUMN[=A,B]"),
    ]
    missing: Annotated[
        Literal["drop", "error", "test"],
        Help("What to do with a row that has an empty, NaN or infinite cell."),
    ]
    na: Annotated[
        float | str | Iterable[float | str] | Mapping[str, Any] | None,
        Help("Also take this value, such as -999, as missing.", "[COLUMN=]VALUE", repeats=True),
    ]


class Testing(TypedDict, total=False):
    scan: Annotated[
        bool, Help("Look in many ways at once, and say what differs. For unknown faults.")
    ]
    adaptive: Annotated[bool, Help("One test over several bandwidths; choose it before looking.")]
    tolerance: Annotated[
        SupportsFloat | str | None,
        Help("Scan only for places where Y's density is off by more than this.", "5%"),
    ]
    alpha: Annotated[SupportsFloat, Help("The level: how often a true null is rejected.")]
    permutations: Annotated[SupportsIndex, Help("The least p-value is 1/(P+1).", "P")]
    permute: Annotated[
        Literal["rows", "bins"] | None,
        Help("Bins are random groups of rows; they make permutations cheap.", default="rows"),
    ]
    ties: Annotated[
        Literal["conservative", "random"],
        Help("With random, a seeded coin decides a tie with the threshold."),
    ]
    seed: Annotated[SupportsIndex, Help("Fixes every random choice.", "N")]


class Dependent(TypedDict, total=False):
    group_by: Annotated[
        Names | None,
        Help("Rows with equal values here go together: run,event.", "LIST", repeats=True),
    ]
    explode: Annotated[bool, Help("A row for each element of the tested lists.")]
    thin: Annotated[
        SupportsIndex | str | None,
        Help("Keep every Nth step of each Markov chain or walker.", "N|auto"),
    ]


class Weighting(TypedDict, total=False):
    weight: Annotated[Weight, Help("Event weights: a column, expression or number.", "EXPR")]
    weight_x: Annotated[Weight, Help("Event weights of the first sample.", "EXPR")]
    weight_y: Annotated[Weight, Help("Event weights of the second sample.", "EXPR")]
    file_weight: Annotated[
        str | Iterable[str] | Mapping[str, float] | None,
        Help(
            "Multiply the weights of matching files: '*ttbar*=0.31'.", "GLOB=FACTOR", repeats=True
        ),
    ]
    systematics: Annotated[
        File | None, Help("Allow for the uncertainties of X that this TOML file names.", "FILE")
    ]
    yields: Annotated[bool, Help("Compare the numbers of events too, as sums of weights.")]


class Showing(TypedDict, total=False):
    explain: Annotated[bool, Help("Rank the columns, and list the regions that differ.")]
    plot: Annotated[File | None, Help("Draw one page on the result: .png, .pdf or .svg.", "FILE")]
    html: Annotated[File | None, Help("Write the result as one web page.", "FILE")]
    scores: Annotated[File | None, Help("Write how Y-like each row is: .parquet or .csv.", "FILE")]


class Running(TypedDict, total=False):
    threads: Annotated[SupportsIndex | None, Help("CPUs to use.", "N", "this job's CPUs")]
    work_dir: Annotated[File | None, Help("Save progress here; the same command resumes.", "DIR")]
    scheduler: Annotated[File | None, Help("Run on this Dask cluster.", "ADDRESS|FILE")]
    worker_timeout: Annotated[
        SupportsFloat | None,
        Help("How long to wait while it has no worker.", "SECONDS", DEFAULT_WORKER_TIMEOUT),
    ]


class Kernel(TypedDict, total=False):
    scale: Annotated[
        Literal["standard", "quantile", "none"],
        Help("Of each column: its pooled deviation, its ranks, or its own unit."),
    ]
    scale_from: Annotated[
        Any,
        Help(
            "Fix the scale and the bandwidth from this sample, to compare MMD² between runs.",
            "SAMPLE",
        ),
    ]
    kernel: Annotated[
        Literal["gaussian", "laplace", "matern32", "matern52"],
        Help("A function of the Euclidean distance."),
    ]
    bandwidth: Annotated[
        SupportsFloat | None, Help("In scaled units.", default="the median distance")
    ]
    method: Annotated[
        Literal["nystrom", "rff", "exact"],
        Help("Nyström landmarks, random Fourier features, or the full MMD."),
    ]
    landmarks: Annotated[
        SupportsIndex | None,
        Help("The size of the approximation.", "N", "sqrt(rows), from 128 to 1024"),
    ]
    sampler: Annotated[
        Literal["akrls", "uniform"] | None,
        Help("How landmarks are drawn from the pool.", default="akrls"),
    ]
    pool: Annotated[
        SupportsIndex | None,
        Help("Random rows kept, from which the kernel is fitted.", "N", DEFAULT_POOL),
    ]


class Layout(TypedDict, total=False):
    delimiter: Annotated[str | None, Help("Text: what separates the cells.", "CHAR|tab|blanks")]
    decimal: Annotated[Literal[".", ","] | None, Help("Text: the decimal mark.")]
    header: Annotated[int | str | None, Help("Text: the line that names the columns.", "LINE|none")]
    skip_rows: Annotated[SupportsIndex | None, Help("Text: pass over the first N lines.", "N")]
    encoding: Annotated[str | None, Help("Text: an encoding not UTF-8, UTF-16 or Latin-1.", "NAME")]
    transpose: Annotated[bool, Help("A matrix holds one event per column.")]


class Options(
    Choosing, Testing, Dependent, Weighting, Showing, Running, Kernel, Layout, total=False
):
    """The keywords of `two_sample_test`."""


@record
class Option:
    name: str
    group: str
    annotation: Any
    help: Help

    @property
    def types(self) -> list[Any]:
        is_union = get_origin(self.annotation) is not Literal and get_args(self.annotation)
        members = get_args(self.annotation) if is_union else [self.annotation]
        return [member for member in members if member is not type(None)]

    @property
    def choices(self) -> tuple[str, ...]:
        return get_args(self.types[0]) if get_origin(self.types[0]) is Literal else ()


GROUPS: dict[str, Any] = {
    "Columns and rows": Choosing,
    "The test": Testing,
    "Rows that are not independent": Dependent,
    "Weights": Weighting,
    "Where they differ": Showing,
    "Running": Running,
    "The kernel (seldom needed)": Kernel,
    "Reading (if a message asks)": Layout,
}
OPTIONS = {
    name: Option(name, title, *get_args(annotation))
    for title, group in GROUPS.items()
    for name, annotation in group.__annotations__.items()
}


def flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"
