"""The faults. Each replaces one piece of a file, and names the tests that must then fail."""

from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]


class Mutant(NamedTuple):
    name: str
    source: str  # under nysmmd_cli/stats
    old: str
    new: str
    tests: str  # under tests

    @property
    def path(self):
        return Path("nysmmd_cli/stats", self.source)

    def applied(self, text):
        if (count := text.count(self.old)) != 1:
            raise LookupError(f"{self.name}: {self.path} has {self.old!r} {count} times, not once")
        return text.replace(self.old, self.new)


MUTANTS = [
    # The kernel
    Mutant(
        "a Gaussian kernel that is too narrow",
        "kernel/kernels.py",
        "-0.5 * math.log2(math.e) if self._base_two else -0.5",
        "-math.log2(math.e) if self._base_two else -1.0",
        "passes/test_statistic.py",
    ),
    Mutant(
        "a wrong Matérn polynomial",
        "kernel/kernels.py",
        "(1 + s / 3)",
        "(1 + s / 2)",
        "passes/test_statistic.py",
    ),
    Mutant(
        "a ridge that ignores the scale",
        "kernel/adaptive.py",
        "variances + ridge * top",
        "variances + ridge",
        "passes/test_adaptive.py",
    ),
    # The nulls
    Mutant(
        "the statistic scaled by one sample's size",
        "nulls/rows.py",
        "project(sums * (1 / self.n_x + 1 / self.n_y))",
        "project(sums * (2 / self.n_x))",
        "passes/test_variances.py",
    ),
    Mutant(
        "leftover rows missing from permuted bins",
        "nulls/bins.py",
        " @ whole_bins + leftover",
        " @ whole_bins",
        "passes/test_bins.py",
    ),
    Mutant(
        "bins of consecutive rows",
        "nulls/binned.py",
        "stream(seed, Purpose.BINS, sample, block).shuffle(bins)",
        "pass",
        "passes/test_bins.py",
    ),
    Mutant(
        "multiplier draws not centred",
        "nulls/multipliers.py",
        " - own[:, _COEFFICIENTS] @ self.means(sums)",
        "",
        "passes/test_weights.py::test_the_statistic_and_the_null_draws_against_brute_force",
    ),
    # The decision
    Mutant(
        "a p-value without the observed labelling",
        "nulls/decision.py",
        "at_least / total",
        "(at_least - 1) / (total - 1)",
        "stats/test_decision.py",
    ),
    Mutant(
        "ties broken by rounding",
        "nulls/decision.py",
        "ranked >= own - tolerance",
        "ranked >= own",
        "stats/test_decision.py",
    ),
    Mutant(
        "one rank too many rejects",
        "nulls/decision.py",
        "reject=at_least <= allowed",
        "reject=at_least <= allowed + 1",
        "stats/test_decision.py",
    ),
    Mutant(
        "a coin that rejects too often",
        "nulls/decision.py",
        "(allowed - above) / tied",
        "allowed / tied",
        "stats/test_decision.py",
    ),
    # The scan's search
    Mutant(
        "no correction across views in global_p",
        "scan/search.py",
        "_reached(scores.max(axis=0), look_scores)",
        "_reached(scores[[scale.views.index(k.view) for k in looks]], look_scores)",
        "scan/test_search.py",
    ),
    Mutant(
        "no correction across columns",
        "scan/search.py",
        "np.maximum.accumulate(scale.of_columns(z)[rising])",
        "scale.of_columns(z)[rising]",
        "scan/test_search.py",
    ),
    Mutant(
        "a weaker column more significant than a stronger",
        "scan/search.py",
        "np.maximum.accumulate(columns_reached[::-1])[::-1]",
        "columns_reached",
        "scan/test_search.py",
    ),
    Mutant(
        "the observed labelling sets the scale",
        "scan/search.py",
        "look.z[1:] for",
        "look.z for",
        "scan/test_search.py",
    ),
    Mutant(
        "every lot draws the same labellings",
        "scan/nulls/contrast.py",
        "Purpose.SCAN, index + later)",
        "Purpose.SCAN, 0)",
        "scan/test_search.py",
    ),
    # The scan's views
    Mutant(
        "five views deleted",
        "scan/views/__init__.py",
        "    Components,\n    ComponentTail,\n    Radius,\n    RadiusTail,\n    Covariance,\n",
        "",
        "scan/test_faults.py",
    ),
    Mutant(
        "the shift view deleted",
        "scan/views/__init__.py",
        "    Shift,\n",
        "",
        "scan/test_faults.py",
    ),
    Mutant(
        "no upper tails",
        "scan/views/single/tail.py",
        "[*lower, *upper[::-1]]",
        "lower",
        "scan/test_views.py",
    ),
    Mutant(
        "no large boxes",
        "scan/views/pairs/box.py",
        "(squares(1), squares(2))",
        "(squares(1),)",
        "scan/test_views.py",
    ),
    Mutant(
        "the pair view blind to a fall",
        "scan/views/pairs/pair.py",
        "root_of_largest(pulls**2)",
        "root_of_largest(pulls * abs(pulls))",
        "scan/test_views.py",
    ),
    Mutant(
        "a degree of freedom too many",
        "scan/histogram.py",
        "merged.shape[1] - 1",
        "merged.shape[1]",
        "scan/test_views.py",
    ),
    Mutant(
        "peaks that touch",
        "regions/finder.py",
        "lows <= own_highs",
        "lows < own_highs",
        "scan/test_finder.py",
    ),
    # The weighted scan
    Mutant(
        "the weighted variance too small",
        "scan/nulls/multiplied.py",
        "np.maximum(own_variance, floor)",
        "0.8 * np.maximum(own_variance, floor)",
        "scan/test_weighted.py",
    ),
    Mutant(
        "no floor under the weighted variance",
        "scan/nulls/multiplied.py",
        "_FLOOR = 0.9",
        "_FLOOR = 0.0",
        "scan/test_weighted.py",
    ),
    Mutant(
        "a region's weighted variance too small",
        "scan/nulls/multiplied.py",
        "own_variances / scale**2",
        "0.8 * own_variances / scale**2",
        "scan/test_weighted.py",
    ),
    Mutant(
        "no allowance for a missing heavy row",
        "scan/nulls/multiplied.py",
        "(shares < shares[::-1])",
        "0",
        "scan/test_weighted.py",
    ),
    # The scan's words
    Mutant(
        "wider reversed",
        "scan/views/single/column.py",
        '("narrower", "wider")',
        '("wider", "narrower")',
        "scan/test_words.py",
    ),
    Mutant(
        "larger reversed",
        "scan/views/single/column.py",
        '("smaller", "larger")',
        '("larger", "smaller")',
        "scan/test_words.py",
    ),
    Mutant(
        "a higher location reversed",
        "scan/views/single/column.py",
        '"location": ("lower", "higher")',
        '"location": ("higher", "lower")',
        "scan/test_words.py",
    ),
    Mutant(
        "a higher offset reversed",
        "scan/views/single/column.py",
        '"offset": ("lower", "higher")',
        '"offset": ("higher", "lower")',
        "scan/test_words.py",
    ),
    Mutant(
        "a higher correlation reversed",
        "scan/views/pairs/pair.py",
        "account.signs[0] > 0",
        "account.signs[0] < 0",
        "scan/test_words.py",
    ),
    Mutant(
        "an excess called a deficit",
        "scan/view.py",
        "account.tally.gap > 0",
        "account.tally.gap < 0",
        "scan/test_words.py",
    ),
    # Nuisances
    Mutant(
        "pulls without the prior's uncertainty",
        "nuisances/fit.py",
        "from_noise + from_prior",
        "from_noise",
        "stats/test_fit.py",
    ),
    Mutant(
        "the fit added to the residual backwards",
        "nuisances/fit.py",
        "difference + morph.coefficients(pulls) @ morph.changes",
        "difference - morph.coefficients(pulls) @ morph.changes",
        "stats/test_fit.py",
    ),
    # Yields
    Mutant(
        "a one-sided p-value of the yields",
        "nuisances/counts.py",
        "min(2 * tail, 1)",
        "min(tail, 1)",
        "passes/test_yields.py",
    ),
    Mutant(
        "the yield's uncertainty ignored",
        "nuisances/yields.py",
        "counts_p_value(counts, factor)",
        "counts_p_value(counts)",
        "passes/test_yields.py",
    ),
    Mutant(
        "a bare product for Fisher's method",
        "nuisances/joint.py",
        "product * (1 - math.log(product))",
        "product",
        "passes/test_yields.py",
    ),
]
