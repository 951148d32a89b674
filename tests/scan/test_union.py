"""The p-value past the permutations' floor, from the exact counts in the regions."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from nysmmd_cli import two_sample_test
from nysmmd_cli.stats.basics import hypergeometric
from nysmmd_cli.stats.basics.hypergeometric import log_upper_tail
from nysmmd_cli.stats.scan.search import looks_of
from nysmmd_cli.stats.scan.union import union_bounds
from nysmmd_cli.stats.summaries.extremes import KEPT, Extremes
from tests.scan.staging import QUICK, staged


@pytest.mark.parametrize(
    "counts", [(2, 2, 200, 200_000), (468, 745, 10_000, 20_000), (5, 5, 5, 9), (3, 9, 4, 30)]
)
def test_the_tail_is_the_hypergeometric_one(counts):
    seen, inside, own, other = counts
    expected = stats.hypergeom.logsf(seen - 1, own + other, own, inside)
    assert log_upper_tail(*counts) == pytest.approx(expected, rel=1e-8)


def test_a_tail_that_is_cut_short_is_never_too_small(monkeypatch):
    monkeypatch.setattr(hypergeometric, "_TERMS", 3)
    for seen in range(180, 280, 5):
        assert log_upper_tail(seen, 400, 900, 900) >= stats.hypergeom.logsf(
            seen - 1, 1800, 900, 400
        )


def test_over_all_labellings_the_bound_is_a_valid_p_value(rng):
    """Every region of every view is tried here, and not only the strongest."""
    stage = staged(*np.split(rng.normal(size=(16, 2)), [9]))
    in_y = np.array([np.isin(range(16), own) for own in combinations(range(16), 7)])
    looks = [look for look in looks_of(stage.views, stage.null.lot(0, 1)) if look.counted]
    whole = sum(view.union_share for view in {look.view for look in looks})
    bounds, spent = np.ones(len(in_y)), 0
    for look in looks:
        regions = look.counted.candidates.sums(look.counted.cells.astype(float))[stage.bin_of_row]
        law = stats.hypergeom(16, 7, np.arange(17)[:, None])
        tails = np.minimum(law.sf(np.arange(8) - 1), law.cdf(np.arange(8)))
        shares = look.view.union_share / whole * look.counted.shares
        seen, inside = (in_y @ regions).astype(int), regions.sum(axis=0).astype(int)
        own = 2 * tails[inside, seen] / shares
        bounds, spent = np.minimum(bounds, own.min(axis=1)), spent + shares.sum()
        observed = own[-1, look.counted.index]  # the last labelling is the true one
        found = union_bounds(looks, stage.bins)[looks.index(look)]
        assert found == pytest.approx(min(observed, 1))
    assert spent <= 1 + 1e-6
    assert bounds.min() < 1
    for level in np.unique(bounds):
        assert np.mean(bounds <= level) <= level


def test_the_shares_of_every_views_regions_add_up_to_one_at_most(rng):
    stage = staged(*rng.normal(size=(2, 1500, 3)))
    spent = {}
    for look in looks_of(stage.views, stage.null.lot(0, 1)):
        if counted := look.counted:
            rows = counted.candidates.sums(counted.cells.astype(float)).T
            _, distinct = np.unique(rows, axis=0, return_index=True)  # the same rows count once
            spent[look.view.name] = spent.get(look.view.name, 0) + counted.shares[distinct].sum()
    assert {"window", "tail", "box"} <= spent.keys()
    assert all(0.9 < share < 1 + 1e-5 for share in spent.values()), spent


def test_the_counts_speak_only_below_the_floor(rng):
    x, y = rng.normal(size=(2, 2000))
    weak = two_sample_test(x, y, **QUICK)
    assert (weak.p_value_from, weak.p_value_is_bound) == ("draws", False)
    assert weak.p_value == np.mean(np.append(weak.null_distribution, np.inf) >= weak.statistic)
    y[:200] = rng.normal(1, 0.02, 200)
    strong = two_sample_test(x, y, **QUICK)
    assert (strong.p_value_from, strong.p_value_is_bound) == ("counts", True)
    assert 10 < strong.z < strong.findings[0]["local_z"]
    assert strong.findings[0]["global_p"] < 1e-20
    assert "a bound, from the exact counts" in repr(strong)
    for options in ({"weight_x": rng.uniform(1, 2, 2000)}, {"group_by": "event"}):
        tables = ({"a": own, "event": np.arange(2000)} for own in (x, y))
        assert two_sample_test(*tables, columns="a", **QUICK, **options).p_value == 0.005


@pytest.mark.parametrize(("rows", "most"), [(2, 0.01), (4, 2.8e-7)])
def test_a_few_rare_rows_against_a_large_reference(rng, rows, most):
    x, y = rng.normal(size=200_000), rng.normal(size=200)
    y[:rows] = 7
    result = two_sample_test(x, y, **QUICK)
    assert stats.hypergeom.pmf(rows, 200_200, 200, rows) / 0.1 < result.p_value < most
    assert result.findings[0]["count_y"] == rows


def test_with_very_unequal_sizes_the_permutations_keep_nine_tenths_of_alpha(rng):
    result = two_sample_test(rng.normal(size=6000), rng.normal(size=100), **QUICK)
    rank = np.mean(np.append(result.null_distribution, np.inf) >= result.statistic)
    assert result.p_value == pytest.approx(min(rank / 0.9, 1))


@given(st.integers(0, 400), st.integers(0, 400))
def test_extremes_merge(rows, cut):
    values = np.random.default_rng(rows).integers(300, size=(rows, 2)).astype(float)
    first = Extremes.of(values[:cut])
    lowest, highest = Extremes.merge([first, Extremes.of(values[cut:], first)]).ends(1)
    assert lowest.tolist() == sorted(values[:, 1])[:KEPT]
    assert highest.tolist() == sorted(values[:, 1], reverse=True)[:KEPT]
