"""A p-value, which knows whether it is only a bound."""

from typing import Self

from nysmmd_cli.support.records import record


@record
class PValue:
    value: float
    is_bound: bool = False  # a finer test might give a smaller one
    by_counts: bool = False  # the union bound over the scan's regions spoke, and not the draws

    @classmethod
    def ranked(cls, value: float, draws: int) -> Self:
        """A rank among the draws and itself, which cannot go below 1/(draws + 1)."""
        return cls(float(value), round(value * (draws + 1)) == 1)
