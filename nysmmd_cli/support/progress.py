"""How the passes tell of their work. This base class says nothing."""

from nysmmd_cli.support.notices import Notice


class Progress:
    def stage(self, name: str, total: int | None = None) -> None:
        """Begin a stage of `total` steps, if their number is known."""

    def advance(self, steps: int) -> None:
        """May be called from any thread."""

    def warn(self, notice: Notice) -> None:
        pass

    def note(self, message: str) -> None:
        pass
