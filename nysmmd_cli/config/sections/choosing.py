from collections.abc import Mapping
from typing import Any

from nysmmd_cli.config.checked import Checked, as_texts
from nysmmd_cli.errors import OptionError
from nysmmd_cli.support.records import record

MAX_STEP = 10**9


@record
class Choosing(Checked):
    """Which columns and rows make up the samples."""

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
    group_by: tuple[str, ...] = ()
    explode: bool = False
    thin: int | str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("columns", "exclude", "na", "group_by"):
            self._set(name, as_texts(getattr(self, name)))
        for name in ("define", "define_x", "define_y"):
            self._set(name, _definitions(getattr(self, name)))
        for name in ("where", "where_x", "where_y", "split_by"):
            self._check_text(name)
        self._check_thin()

    def _check_thin(self) -> None:
        if isinstance(self.thin, str) and self.thin != "auto":
            if not (self.thin.isdecimal() and len(self.thin) < 20):
                raise OptionError(f"--thin is {self.thin!r}; give a whole number, or auto.")
            self._set("thin", int(self.thin))
        if not isinstance(self.thin, str):
            self._check_whole("thin", 1, MAX_STEP)

    @property
    def is_grouped(self) -> bool:
        return bool(self.group_by) or self.explode


def _definitions(value: Any) -> tuple[str, ...]:
    if not isinstance(value, Mapping):
        return as_texts(value)
    names = (str(key) for key in value)
    spellings = (n if n.isidentifier() else f"`{n.replace('`', '``')}`" for n in names)
    return tuple(f"{name} = {text}" for name, text in zip(spellings, value.values(), strict=True))
