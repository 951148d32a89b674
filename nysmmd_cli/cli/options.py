"""Click's options, made from `nysmmd_cli.config.options`, and help that lists them in groups."""

from collections.abc import Callable, Collection
from typing import Any, SupportsFloat, SupportsIndex

import click

from nysmmd_cli.config.options import GROUPS, OPTIONS, flag
from nysmmd_cli.config.settings import shown_default

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

OUTPUT = "Output"
_TITLES = [*list(GROUPS)[:5], OUTPUT, *list(GROUPS)[5:]]


class Titled(click.Option):
    def __init__(self, *arguments: Any, title: str, **attributes: Any) -> None:
        super().__init__(*arguments, **attributes)
        self.title = title


class Grouped(click.Command):
    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        groups: dict[str, list[tuple[str, str]]] = {title: [] for title in ["Options", *_TITLES]}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                untitled = OUTPUT if "--help" in parameter.opts else "Options"
                groups[getattr(parameter, "title", untitled)].append(record)
        for title, records in groups.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records, col_max=26)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        if self.epilog:
            formatter.write(f"\nExamples:\n{self.epilog}")


def together(*options: Decorator) -> Decorator:
    def decorate(command: Callable[..., Any]) -> Callable[..., Any]:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def setting(name: str) -> Decorator:
    """An option that arrives as None unless it is given."""
    option, default = OPTIONS[name], shown_default(name)
    about = option.help
    attributes: dict[str, Any] = {"metavar": about.metavar, "multiple": about.repeats}
    if option.choices:
        attributes["type"] = click.Choice(option.choices)
    elif option.types == [bool]:
        attributes["is_flag"] = True
    elif option.types in ([SupportsIndex], [SupportsFloat]):
        attributes["type"] = int if option.types == [SupportsIndex] else float
    elif about.metavar == "CUT":
        attributes["callback"] = _all_cuts
    elif about.metavar in ("FILE", "DIR", "SAMPLE"):
        attributes["shell_complete"] = complete_path
    text = about.text if default is None else f"{about.text}  [default: {default}]"
    flags = filter(None, (about.short, flag(name)))
    return click.option(*flags, cls=Titled, title=option.group, help=text, **attributes)


def settings(*groups: Any, without: Collection[str] = ()) -> Decorator:
    names = (name for group in groups for name in group.__annotations__)
    return together(*(setting(name) for name in names if name not in without))


def complete_path(ctx: click.Context, parameter: click.Parameter, typed: str) -> Any:
    return click.Path().shell_complete(ctx, parameter, typed)


def path_argument(name: str, **attributes: Any) -> Decorator:
    return click.argument(name, shell_complete=complete_path, **attributes)


def _all_cuts(_: click.Context, parameter: click.Parameter, cuts: tuple[str, ...]) -> str | None:
    if len(cuts) < 2:
        return cuts[0] if cuts else None
    from nysmmd_cli.expressions.parse import parse

    for cut in cuts:  # alone, so that an error points into what the user wrote
        parse(cut, parameter.opts[0])
    return " && ".join(f"({cut})" for cut in cuts)


def _output(*flags: str, **attributes: Any) -> Decorator:
    return click.option(*flags, cls=Titled, title=OUTPUT, **attributes)


threads = setting("threads")
quiet = _output("-q", "--quiet", is_flag=True, help="Show no progress; warnings remain.")
as_json = _output("--json", "as_json", is_flag=True, help="Print one JSON object.")
printing = together(
    as_json,
    _output(
        "-o",
        "--output",
        metavar="FILE",
        shell_complete=complete_path,
        help="Write the result here, not to stdout.",
    ),
    quiet,
)
fail_on_reject = _output(
    "--fail-on-reject", is_flag=True, help="Exit with status 3 if the test rejects."
)
