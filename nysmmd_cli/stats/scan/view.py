"""What a view is: a score under each labelling, a place, and words."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.regions.finder import Candidates, Span
from nysmmd_cli.stats.regions.significance import RegionTally
from nysmmd_cli.stats.scan.accounts.samples import Samples
from nysmmd_cli.stats.scan.cells.relations import Relation
from nysmmd_cli.stats.scan.nulls.contrast import Contrast
from nysmmd_cli.stats.scan.scene import Scene
from nysmmd_cli.support.records import record

CLEAR_Z = 4.5  # that a finding must keep once the stronger ones are accounted for
VAGUE = ("shape", "fine structure")


@record
class Counted:
    """One of the regions in which a view counts rows."""

    cells: Floats  # by bin
    candidates: Candidates
    index: int
    shares: Floats  # each candidate's, of the view's part in the union bound; all sum to 1

    @property
    def region(self) -> tuple[Span, ...]:
        return self.candidates.region(self.index)

    def bin_sums(self) -> Floats:
        grids = self.cells.reshape(len(self.cells), *self.candidates.shape)
        inside = grids[:, *(slice(*span) for span in self.region)]
        return inside.reshape(len(grids), -1).sum(axis=1)


@dataclass(frozen=True, eq=False)
class Look:
    """What one view sees at one place. All but `z` describes the first labelling."""

    view: "View"
    z: Floats  # a rough one for each labelling
    columns: tuple[int, ...] = ()  # if it looks at no more than two
    what: str = ""
    region: tuple[Span, ...] = ()  # in each column's cells
    counted: Counted | None = None
    shares: Floats | None = None  # of each column, in a view of them all
    exact_z: float | None = None  # where `z` is too rough to print
    asides: tuple["Look", ...] = ()  # weaker places, which describe and are not ranked
    relation: Relation | None = None  # of the two columns; what it counts is then no `region`

    @property
    def local_z(self) -> float:
        return float(self.z[0]) if self.exact_z is None else self.exact_z


@record
class Account:
    """What the two samples bear out of a look."""

    gain: float  # in deviance
    what: str = ""
    signs: tuple[float, ...] = ()  # of each change that `what` names: positive if Y's is more
    tally: RegionTally | None = None


class View(ABC):
    """It takes the sums that it needs from the scene. Where those are lacking it has no looks."""

    name: ClassVar[str]
    counts_as: ClassVar[int] = 1  # so many views, in the statistic
    judges_one_column: ClassVar[bool] = False  # and so has a part in that column's p-value
    mixes_columns: ClassVar[bool] = False  # so that one column's change can look like another
    lends_shares: ClassVar[bool] = False  # to the views that cannot tell which columns differ
    # If it counts rows in regions: its part in the union bound, against the other views'.
    union_share: ClassVar[float] = 0
    # For ordering findings: twice the logarithm of the places tried, and a factor on what is left.
    penalty: ClassVar[float] = 4
    worth: ClassVar[float] = 1

    def __init__(self, scene: Scene) -> None:
        self.scene = scene

    @abstractmethod
    def looks(self, contrast: Contrast) -> Iterator[Look]:
        """The same places, in the same order, for every contrast."""

    def account(self, look: Look, samples: Samples) -> Account | None:
        """None if the samples do not bear it out."""
        return Account(max(look.local_z, 0) ** 2, look.what)

    @abstractmethod
    def words(self, account: Account, names: Sequence[str]) -> str:
        """Given the names of the finding's columns. A region's bounds are added to these."""


class RegionView(View):
    """One that counts rows in regions."""

    def account(self, look: Look, samples: Samples) -> Account | None:
        assert look.counted
        tally = samples.null.tally(look.counted.bin_sums())
        return Account(tally.z**2, tally=tally)

    def words(self, account: Account, names: Sequence[str]) -> str:
        assert account.tally
        return "an excess of Y" if account.tally.gap > 0 else "a deficit of Y"


class JointView(View):
    """One that looks at all columns, and can only guess which of them matter most."""

    subject: ClassVar[str]
    mixes_columns = True

    def words(self, account: Account, names: Sequence[str]) -> str:
        return f"{self.subject.format(what=account.what)}, above all in {', '.join(names)}"
