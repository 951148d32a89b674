"""A changed correlation: the largest change among the second moments."""

from collections.abc import Iterator, Sequence

import numpy as np

from nysmmd_cli.stats.basics.arrays import Floats
from nysmmd_cli.stats.scan.accounts.samples import Samples
from nysmmd_cli.stats.scan.chi_squares import root_of_largest
from nysmmd_cli.stats.scan.nulls.contrast import Contrast
from nysmmd_cli.stats.scan.products import Products
from nysmmd_cli.stats.scan.view import CLEAR_Z, Account, Look, View

_ASIDES = 3
_BORNE_OUT = 0.6  # of a correlation's z, once the changes of its columns are allowed for
_LEAST_SPREAD = 1e-3


class Pair(View):
    name = "pair"
    penalty = 8

    def looks(self, contrast: Contrast) -> Iterator[Look]:
        if not (products := self.scene.products):
            return
        pulls = contrast.once(products.pulls)
        moments = pulls * np.sqrt(products.variances)
        changes = _correlation_changes(products, moments[0])
        first, second = (int(axis[np.abs(pulls[0]).argmax()]) for axis in products.upper)
        if first == second:  # an axis widens if its column does, or if a correlation weakens
            second = int(changes[first].argmax())
        pairs = np.column_stack(np.triu_indices(len(changes), 1))
        strongest = pairs[np.argsort(-changes[tuple(pairs.T)], kind="stable")[:_ASIDES]]
        asides = tuple(
            Look(self, _correlation_z(products, moments, a, b), (a, b))
            for a, b in strongest.tolist()
        )
        yield Look(self, root_of_largest(pulls**2), tuple(sorted({first, second})), asides=asides)

    def account(self, look: Look, samples: Samples) -> Account | None:
        pull = samples.correlation_pull(*look.columns) if len(look.columns) == 2 else 0
        if abs(pull) < min(CLEAR_Z, _BORNE_OUT * look.local_z) or len(look.columns) < 2:
            return None
        return Account(min(look.local_z, abs(pull)) ** 2, "correlation", (pull,))

    def words(self, account: Account, names: Sequence[str]) -> str:
        direction = "higher" if account.signs[0] > 0 else "lower"
        return f"the correlation of {' and '.join(names)}, {direction} in Y"


def _correlation_changes(products: Products, moments: Floats) -> Floats:
    """The size of each one's pull, as if the scores were Gaussian; on the diagonal, a variance's.

    With C the change of the covariance, ρ changes by C_ab - ρ(C_aa + C_bb)/2, give or take 1 - ρ².
    """
    unit = products.unwhitening
    rho, change = unit.T @ unit, unit.T @ products.symmetric(moments) @ unit
    of_variances = np.diag(change)
    of_rho = change - rho * np.add.outer(of_variances, of_variances) / 2
    pulls = of_rho / np.maximum(1 - rho**2, 1e-6)
    np.fill_diagonal(pulls, of_variances / np.sqrt(2))
    return np.abs(pulls)


def _correlation_z(products: Products, moments: Floats, first: int, second: int) -> Floats:
    """That change of one correlation, against its spread over the other labellings."""
    a, b = products.unwhitening.T[[first, second]]
    form = np.outer(a, b) + np.outer(b, a) - a @ b * (np.outer(a, a) + np.outer(b, b))
    form -= np.diag(np.diag(form)) / 2  # the triangle holds each other product once, for two
    observed, others = np.split(moments @ form[products.upper], [1])
    spread = np.sqrt(others @ others / max(len(others), 1))
    return np.abs(observed) / max(spread, _LEAST_SPREAD)
