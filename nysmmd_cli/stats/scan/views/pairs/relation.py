"""A smeared or broken relation of two like columns, which neither column shows."""

from collections.abc import Iterator, Sequence

from nysmmd_cli.stats.scan.accounts.samples import Samples
from nysmmd_cli.stats.scan.chi_squares import SHAPES
from nysmmd_cli.stats.scan.nulls.contrast import Contrast
from nysmmd_cli.stats.scan.view import CLEAR_Z, Account, Look, View
from nysmmd_cli.stats.scan.views.single.column import change_in_words

_COLUMNS_SHARE = 0.5  # of a relation's deviance


def follows_from_columns(look: Look, account: Account, samples: Samples) -> bool:
    """A column that has changed drags its relations along, which are then no findings."""
    gains = [samples.trend(column).gain for column in look.columns]
    return max(gains) > CLEAR_Z**2 and sum(gains) > _COLUMNS_SHARE * account.gain


class RelationShape(View):
    name = "relation"
    penalty = 6

    def looks(self, contrast: Contrast) -> Iterator[Look]:
        for relation, histogram in self.scene.relations:
            found = histogram.chi_squares(contrast)
            what, z = SHAPES[found.plainest], found.local_z
            yield Look(self, found.z, relation.columns, what, exact_z=z, relation=relation)

    def account(self, look: Look, samples: Samples) -> Account | None:
        histogram = next(own for known, own in self.scene.relations if known is look.relation)
        power = {"location": 1, "spread": 2}.get(look.what)
        signs: tuple[float, ...] = ()
        if power:
            of_x, of_y = samples.null.means(histogram.cells) @ histogram.scores**power
            signs = (of_y - of_x,)
        account = Account(max(look.local_z, 0) ** 2, look.what, signs)
        return None if follows_from_columns(look, account, samples) else account

    def words(self, account: Account, names: Sequence[str]) -> str:
        """The one name is the relation's formula."""
        return change_in_words(account, names[0])
