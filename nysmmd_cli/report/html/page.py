"""Fill a template, and write it whole or not at all."""

from pathlib import Path
from typing import Any

from nysmmd_cli.report.plots.canvas import shortened
from nysmmd_cli.support.extras import require
from nysmmd_cli.support.files import replacing
from nysmmd_cli.support.version import __version__
from nysmmd_cli.support.wording import counted, printable


def check_html() -> None:
    require("jinja2", "html", "--html")


def write_page(path: str, template: str, **content: Any) -> None:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_visible,
    )
    environment.filters.update(counted=counted, shortened=shortened)
    text = environment.get_template(template).render(version=__version__, **content)
    with replacing(Path(path)) as partial:
        partial.write_text(text, "utf-8", "backslashreplace")


def _visible(value: Any) -> Any:
    """Control characters are spelled out. What a macro returns is markup, and no plain `str`."""
    return printable(value) if type(value) is str else value
