"""A few outliers, in any direction."""

from collections.abc import Iterator

from nysmmd_cli.stats.scan.nulls.contrast import Contrast
from nysmmd_cli.stats.scan.scene import Scene
from nysmmd_cli.stats.scan.view import JointView, Look
from nysmmd_cli.stats.scan.views.single.tail import Tails


class RadiusTail(JointView):
    name = "radius tail"
    subject = "the rows nearest to the centre or farthest from it"
    union_share = 0.5

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._tails = Tails(scene.radii)

    def looks(self, contrast: Contrast) -> Iterator[Look]:
        for _, z, counted in self._tails.strongest(contrast):
            yield Look(self, z, counted=counted)
