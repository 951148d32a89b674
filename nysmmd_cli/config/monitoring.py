"""The options of `monitor`."""

from dataclasses import fields
from typing import Any, ClassVar

from nysmmd_cli.config.options import OPTIONS, flag
from nysmmd_cli.config.sections.reading import Reading
from nysmmd_cli.config.settings import InputSettings
from nysmmd_cli.errors import OptionError
from nysmmd_cli.support.records import record

BY_FILE = "file"
# A saved reference keeps these, and they cannot change afterwards.
OF_THE_REFERENCE = (
    *("columns", "exclude", "define", "define_x", "where", "where_x", "missing", "na"),
    *("weight", "weight_x", "seed"),
)
# It keeps these too, but they say how new runs are read, and may be given anew.
OF_THE_SAMPLES = (
    *("run_by", "define_y", "where_y", "weight_y", "file_weight", "alpha"),
    *(entry.name for entry in fields(Reading)),
)
RUNNING = ("threads", "scheduler", "worker_timeout")
SHARED_WITH_TEST = [n for n in OPTIONS if n in (*OF_THE_REFERENCE, *OF_THE_SAMPLES, *RUNNING)]


@record
class MonitorSettings(InputSettings):
    """X is the reference, and Y every other run."""

    group_option: ClassVar[str] = "--run-by"

    run_by: str | None = None
    alpha: float = 0.05
    seed: int = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_text("run_by")
        self._check_between("alpha", 0, 1)
        self._check_whole("seed", 0, 2**64 - 1)
        if not all(isinstance(weight, str | None) for weight in self.weights):
            raise OptionError("monitor takes a weight as a column's name or an expression.")
        if self.weight and (self.weight_x or self.weight_y):
            raise OptionError("--weight is for all runs. Remove it, or --weight-x and --weight-y.")
        self._set("group_by", () if self.run_by in (None, BY_FILE) else (self.run_by,))

    def stored(self) -> dict[str, Any]:
        options = {name: getattr(self, name) for name in (*OF_THE_REFERENCE, *OF_THE_SAMPLES)}
        return options | {"file_weight": self.shown_file_weights}


def check_without_samples(given: dict[str, Any], is_saved: bool) -> None:
    """With no sample and nothing to save, some options have no file to apply to."""
    idle = OF_THE_SAMPLES if is_saved else ("define_y", "where_y", "weight_y")
    for name in idle:
        if name in given and name != "alpha":
            raise OptionError(f"{flag(name)} is for new runs here. Give a sample, or remove it.")


def with_saved(given: dict[str, Any], saved: dict[str, Any], label: str) -> MonitorSettings:
    settings = MonitorSettings(**saved | given)
    for name in OF_THE_REFERENCE:
        if getattr(settings, name) != saved[name]:
            raise OptionError(
                f"{label}: was saved with another {flag(name)}, which its sums depend on. "
                "Leave that out, or make a new reference."
            )
    return settings
