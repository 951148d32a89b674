"""A little change in each of many correlations: the χ² of all second moments."""

from collections.abc import Iterator

from nysmmd_cli.stats.scan.chi_squares import as_z, exact_z
from nysmmd_cli.stats.scan.nulls.contrast import Contrast
from nysmmd_cli.stats.scan.view import JointView, Look


class Covariance(JointView):
    name = "covariance"
    subject = "the spreads or the correlations"
    lends_shares = True

    def looks(self, contrast: Contrast) -> Iterator[Look]:
        if products := self.scene.products:
            squares = contrast.once(products.pulls) ** 2
            chi2, freedom = squares.sum(axis=1), squares.shape[1]
            shares = (products.symmetric(squares[0]) - 1).sum(axis=0)
            local_z = exact_z(float(chi2[0]), freedom)
            yield Look(self, as_z(chi2, freedom), shares=shares, exact_z=local_z)
