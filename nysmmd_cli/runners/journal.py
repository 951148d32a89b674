"""What saves a pass as it goes. A work directory does; this base class keeps nothing."""

from collections import deque
from collections.abc import Iterator
from itertools import chain
from typing import TypeVar

from nysmmd_cli.inputs.prepared import Inputs
from nysmmd_cli.passes.plan import Plan

State = TypeVar("State")


class Journal:
    """States are immutable, so a signal cannot catch one half updated."""

    def load_plan(self) -> Plan | None:
        return None

    def save_plan(self, plan: Plan) -> None:
        pass

    def check_spools(self, inputs: Inputs) -> None:
        """Raise an error if those of a saved plan are gone."""

    def recall(self, name: str, fresh: State) -> State:
        return fresh

    def follow(self, name: str, first: State, later: Iterator[State]) -> State:
        return deque(chain([first], later), maxlen=1)[0]
