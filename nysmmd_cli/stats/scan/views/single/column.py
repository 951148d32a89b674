"""A change of location, spread or shape in one column."""

from collections.abc import Iterator, Sequence

from nysmmd_cli.stats.scan.accounts.samples import Samples
from nysmmd_cli.stats.scan.chi_squares import SHAPES
from nysmmd_cli.stats.scan.nulls.contrast import Contrast
from nysmmd_cli.stats.scan.scene import Scene
from nysmmd_cli.stats.scan.view import VAGUE, Account, Look, View

_DIRECTIONS = {  # for a negative and for a positive sign
    "location": ("lower", "higher"),
    "offset": ("lower", "higher"),
    "spread": ("narrower", "wider"),
    "scale": ("smaller", "larger"),
}


def change_in_words(account: Account, name: str) -> str:
    subject = f"the {account.what} of {name}"
    if not account.signs:
        return subject
    changes = zip(account.what.split(" and "), account.signs, strict=True)
    directions = (_DIRECTIONS[change][int(sign > 0)] for change, sign in changes)
    return f"{subject}, {' and '.join(directions)} in Y"


class Column(View):
    name = "column"
    judges_one_column = True

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        _ = [own.fine_groups for own in scene.columns]  # or each thread would work them out

    def looks(self, contrast: Contrast) -> Iterator[Look]:
        for column, histogram in enumerate(self.scene.columns):
            found = contrast.once(histogram.chi_squares)
            yield Look(self, found.z, (column,), SHAPES[found.plainest], exact_z=found.local_z)

    def account(self, look: Look, samples: Samples) -> Account:
        trend = samples.trend(look.columns[0])
        is_vague = trend.what in VAGUE and look.what in VAGUE  # then the look knows how fine it is
        return Account(trend.gain, look.what if is_vague else trend.what, trend.signs)

    def words(self, account: Account, names: Sequence[str]) -> str:
        return change_in_words(account, names[0])
