"""A few rows far off the surface on which the others lie."""

from collections.abc import Iterator

from nysmmd_cli.stats.scan.nulls.contrast import Contrast
from nysmmd_cli.stats.scan.scene import Scene
from nysmmd_cli.stats.scan.view import JointView, Look
from nysmmd_cli.stats.scan.views.single.tail import Tails


class ComponentTail(JointView):
    name = "component tail"
    subject = "the tail of a principal axis"
    union_share = 0.5

    def __init__(self, scene: Scene) -> None:
        super().__init__(scene)
        self._tails = Tails(scene.components)

    def looks(self, contrast: Contrast) -> Iterator[Look]:
        for component, z, counted in self._tails.strongest(contrast):
            yield Look(self, z, counted=counted, shares=self.scene.loadings[component])
