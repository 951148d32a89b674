"""The options that several commands share. Their defaults and checks are in `settings`."""

from collections.abc import Callable
from typing import Any

import click

from nysmmd_cli.settings import CHOICES, DEFAULT_POOL, Settings

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def together(*options: Decorator) -> Decorator:
    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def setting(*flags: str, help: str, default: object = None, **attributes: Any) -> Decorator:
    """An option that arrives as None unless it is given; `default` is only for the help."""
    name = flags[-1].removeprefix("--").replace("-", "_")
    if name in CHOICES:
        attributes.setdefault("type", click.Choice(CHOICES[name]))
    default = getattr(Settings, name, None) if default is None else default
    shown = "" if default in (None, ()) or default is False else f"  [default: {default}]"
    return click.option(*flags, help=help + shown, **attributes)


def _all_cuts(_: click.Context, __: click.Parameter, cuts: tuple[str, ...]) -> str | None:
    if len(cuts) < 2:
        return cuts[0] if cuts else None
    from nysmmd_cli.tables.cuts import parse_cut

    for cut in cuts:  # alone, so that an error points into what the user wrote
        parse_cut(cut)
    return " && ".join(f"({cut})" for cut in cuts)


choosing = together(
    setting(
        "-c",
        "--columns",
        multiple=True,
        metavar="LIST",
        help="Columns to test: names, globs (jet_*), ranges (c1:c14), elements (Jet_pt[0]).",
        default="every numeric column that both samples have",
    ),
    setting("-x", "--exclude", multiple=True, metavar="LIST", help="Columns to leave out."),
    setting(
        "--where",
        multiple=True,
        callback=_all_cuts,
        metavar="CUT",
        help="Keep rows that pass a cut: 'pt > 20 && abs(eta) < 2'. If repeated, all must pass.",
    ),
    setting(
        "--split-by",
        metavar="COLUMN[=A,B]",
        help="Take both samples from one table. X is A, by default the lower value.",
    ),
    setting("--missing", help="What to do with a row that has an empty, NaN or infinite cell."),
    setting(
        "--na",
        multiple=True,
        metavar="[COLUMN=]VALUE",
        help="Also take this value, such as -999, as missing. May be repeated.",
    ),
)

reading = together(
    setting("--delimiter", metavar="CHAR|tab|blanks", help="Text: what separates the cells."),
    setting("--decimal", help="Text: the decimal mark."),
    setting("--header", metavar="LINE|none", help="Text: the line that names the columns."),
    setting("--skip-rows", type=int, metavar="N", help="Text: pass over the first N lines."),
    setting("--encoding", metavar="NAME", help="Text: an encoding not UTF-8, UTF-16 or Latin-1."),
    setting("--transpose", is_flag=True, help="A matrix holds one event per column."),
)

testing = together(
    setting("--alpha", type=float, help="The level: how often a true null is rejected."),
    setting("--permutations", type=int, metavar="P", help="The least p-value is 1/(P+1)."),
    setting(
        "--adaptive",
        is_flag=True,
        help="One test over several bandwidths; choose it before looking.",
    ),
    setting("--weight", metavar="COLUMN", help="Event weights, in both samples."),
    setting("--weight-x", metavar="COLUMN", help="Event weights of the first sample."),
    setting("--weight-y", metavar="COLUMN", help="Event weights of the second sample."),
    setting("--permute", help="With bins, permutations cost the same for any number of rows."),
    setting("--ties", help="With random, a seeded coin decides a tie with the threshold."),
    setting("--sampler", default="akrls", help="How landmarks are drawn from the pool."),
    setting("--pool", type=int, metavar="N", default=DEFAULT_POOL, help="Rows kept by pass 1."),
    setting("--kernel", help="A function of the Euclidean distance."),
    setting("--bandwidth", type=float, default="the median distance", help="In scaled units."),
    setting("--scale", help="With standard, each column is divided by its pooled deviation."),
    setting("--seed", type=int, help="Fixes every random choice."),
)

one_method = together(
    setting("--method", help="Nyström landmarks, random Fourier features, or the full MMD."),
    setting(
        "--landmarks",
        type=int,
        metavar="N",
        default="sqrt(rows), from 128 to 1024",
        help="The size of the approximation; for rff, the number of real features.",
    ),
)

describing = together(
    setting("--explain", is_flag=True, help="Rank the columns, and list the regions that differ."),
    setting("--plot", metavar="FILE", help="Draw one page on the result, as .png, .pdf or .svg."),
    setting(
        "--scores", metavar="FILE", help="Write each row's witness value, as .parquet or .csv."
    ),
)

threads = setting(
    "--threads", type=int, metavar="N", default="this job's CPUs", help="CPUs to use."
)
quiet = click.option("-q", "--quiet", is_flag=True, help="Show no progress; warnings remain.")
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
printing = together(
    as_json,
    click.option("-o", "--output", metavar="FILE", help="Write the result here, not to stdout."),
    quiet,
)
fail_on_reject = click.option(
    "--fail-on-reject", is_flag=True, help="Exit with status 3 if the test rejects."
)
