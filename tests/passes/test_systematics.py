"""--systematics."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from benchmarks.levels.draws import SCALE_AND_TILT, events
from nysmmd_cli import two_sample_test
from tests.support import assert_same_result, refusal, warning, write_parquet

CHEAP = {"landmarks": 10, "pool": 400, "sampler": "uniform", "permutations": 99}


@pytest.fixture(autouse=True)
def options(here):
    Path("s.toml").write_text(SCALE_AND_TILT)
    return {"systematics": "s.toml", "where": "pt > 25"}


@pytest.mark.parametrize("adaptive", [False, True])
def test_ordinary_nuisances_raise_no_warning(rng, options, adaptive):
    x, y = events(rng, 4000), events(rng, 2000, 1, -1)
    assert two_sample_test(x, y, adaptive=adaptive, **CHEAP, **options).warnings == []


def test_a_variation_whose_sides_move_the_same_way_is_fitted(rng):
    Path("s.toml").write_text("[a]\nup.define = 'eta = eta + 0.1'\ndown.define = 'eta = eta + 0.1'")
    x = events(rng, 20_000)
    result = two_sample_test(x, x | {"eta": x["eta"] + 0.1}, systematics="s.toml", **CHEAP)
    assert abs(result.nuisances[0]["pull"]) == pytest.approx(1, abs=0.02)
    assert not result.reject
    assert warning(result, "one_way_variation").startswith("a:")


def test_it_rejects_for_a_large_pull_or_for_what_is_left(rng, options):
    x = events(rng, 30_000)
    allowed, pulled, bumped = (
        events(rng, 9000, 1, -1),
        events(rng, 9000, 5),
        events(rng, 9000, 1, -1),
    )
    bumped["eta"][:600] = 0
    assert two_sample_test(x, allowed, where="pt > 25").p_value == 0.005
    results = [two_sample_test(x, y, **options) for y in (allowed, pulled, bumped)]
    assert [r.pulls_p_value < 0.005 for r in results[:2]] == [False, True]
    assert (results[0].reject, results[2].residual_p_value) == (False, 0.005)
    for r in results:
        assert r.p_value == min(r.residual_p_value / 0.9, r.pulls_p_value / 0.1, 1)
        assert r.calibration == "asymptotic"


def test_a_variation_that_is_the_data_is_fitted_however_it_is_given(rng):
    """Cuts and the user's definitions follow the variation."""
    x = events(rng, 20_000)
    y = x | {"pt": x["pt"] * 1.5}
    write_parquet("sub/other", y)
    for side in ("define = 'pt = pt * 1.5'", "sample = 'other'"):
        Path("sub/s.toml").write_text(f"[a]\ndown.{side}")
        result = two_sample_test(
            x, y, define="q = log(pt)", columns="q", where="q > 3.5", systematics="sub/s.toml"
        )
        assert result.nuisances[0]["pull"] == pytest.approx(-1, abs=0.02)
        assert result.residual_p_value > 0.9


def test_the_order_of_a_variations_definitions_does_not_matter(rng):
    x, y = events(rng, 3000), events(rng, 3000, 1)
    options = {"define": ["a = 2 * pt", "b = eta + 1"], "columns": "a,b", "systematics": "s.toml"}
    found = []
    for definitions in (["pt = 1.06 * pt", "b = b + 0.001"], ["b = b + 0.001", "pt = 1.06 * pt"]):
        Path("s.toml").write_text(f"[a]\nup.define = {definitions}")
        found.append(two_sample_test(x, y, **options).nuisances)
    assert found[0] == found[1]
    assert found[0][0]["error"] < 0.5
    Path("s.toml").write_text("[a]\nup.define = 'pt = pt + b'")
    assert "would not follow" in refusal(two_sample_test, x, y, **options)


@pytest.mark.parametrize("labels", [None, [0], [0, 1]])
def test_a_varied_sample_is_split_as_x_is(rng, labels):
    def labelled(values):
        parts = [events(rng, 1000, tilt=3 * value) for value in values]
        table = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        return parts, table | {"K": np.repeat(values, [len(part["pt"]) for part in parts])}

    (x, y), both = labelled([0, 1])
    (own, *_), other = labelled(labels or [0])
    Path("s.toml").write_text("[a]\nup.sample = 'other'")
    write_parquet("other", own)
    options = CHEAP | {"systematics": "s.toml", "yields": True}
    expected = two_sample_test(x, y, **options)
    write_parquet("other", other if labels else own)
    found = two_sample_test(both, split_by="k", **options)
    # With Y's rows in it, the variation would explain Y, and double the yield.
    assert found.residual_p_value == expected.residual_p_value == 0.01
    assert [w["code"] for w in found.warnings] == [w["code"] for w in expected.warnings]


def test_a_factor_of_a_varied_weight_is_not_tested_in_silence(rng):
    x, y = events(rng, 500), events(rng, 500)
    x["pu_up"], y["pu_up"] = rng.normal(1, 0.02, len(x["pt"])), np.ones(len(y["pt"]))
    Path("s.toml").write_text("[a]\nup.weight = 'pu_up * (1 + 0.1 * tanh(eta))'")
    assert warning(two_sample_test(x, y, systematics="s.toml"), "weight_column").endswith(
        "-x pu_up"
    )


@pytest.mark.parametrize(("yields", "factor"), [(True, 1), (True, 0.25), (False, 1)])
def test_a_variation_that_lacks_the_luminosity_is_warned_of(rng, yields, factor):
    Path("s.toml").write_text(f"[a]\nup.weight = '{factor} * (1 + 0.1 * tanh(eta))'")
    x, y = events(rng, 2000), events(rng, 500)
    result = two_sample_test(x, y, weight_x=0.25, systematics="s.toml", yields=yields)
    assert ("multiplies X's yield by 4" in str(result.warnings)) == (yields and factor == 1)


def test_a_sample_that_changes_nothing_hides_nothing(rng):
    x = write_parquet("x", events(rng, 2000))
    Path("s.toml").write_text("[a]\nup.sample = 'x'")
    result = two_sample_test(x, events(rng, 2000, tilt=2), systematics="s.toml")
    assert (result.reject, result.nuisances[0]["pull"]) == (True, pytest.approx(0, abs=0.01))


def test_another_weight_costs_no_sweep_and_gives_what_rereading_does(rng, monkeypatch):
    x, y = events(rng, 3000), events(rng, 2000, tilt=1)
    x |= {"w": rng.integers(3, size=len(x["pt"])), "w_up": 1 + 0.15 * np.tanh(x["eta"])}
    results = []
    for extra in ("", "up.define = 'pt = pt'"):
        Path("s.toml").write_text(f"[a]\nup.weight = 'w * w_up'\n{extra}")
        with monkeypatch.context() as patch:
            if not extra:
                patch.delattr("nysmmd_cli.passes.accumulate.varied_rows")
            results.append(
                two_sample_test(x, y, columns="pt,eta", weight_x="w", systematics="s.toml")
            )
    assert results[0].nuisances[0]["pull"] == pytest.approx(
        results[1].nuisances[0]["pull"], rel=1e-4
    )
    assert results[0].statistic == pytest.approx(results[1].statistic, rel=1e-4)


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("up.define = 'pt = pt * 1.4'\ndown.define = 'pt = pt * 0.6'", "large_variation"),
        ("up.define = 'eta = eta + 0.5'", "large_variation"),
        ("up.sample = 'other'", "noisy_variation"),
        ("up.weight = 1", "idle_nuisance"),
        ("normalisation = 0.1", "idle_nuisance"),
    ],
)
def test_warnings(rng, options, text, code):
    write_parquet("other", events(rng, 200))
    Path("s.toml").write_text(f"[a]\n{text}")
    assert warning(
        two_sample_test(events(rng, 9000), events(rng, 9000), **options, **CHEAP), code
    ).startswith("a:")


def test_nuisances_that_span_a_discrete_table_leave_nothing(rng):
    Path("s.toml").write_text("[a]\nup.weight = '1 + 0.2 * c0'")
    x, y = rng.random((2, 5000)) < [[0.5], [0.55]]
    for adaptive in (False, True):
        assert two_sample_test(x, y, systematics="s.toml", adaptive=adaptive).residual_p_value == 1


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[jes]\nup.wieght = 'w'", "[jes]: no key up.wieght. Did you mean up.weight"),
        ("[lumi]\nnormalization = 0.1", "[lumi]: no key normalization. Did you mean normalisation"),
        ("[jes]\nweight = 'w'", "Did you mean up.weight"),
        ("[lumi]\nnormalisation = 2", "0.02 for 2%"),
        (
            "[jes]\nup.define = 'ptt = 2 * pt'",
            "[jes] up.define ptt: no column ptt in x. Did you mean pt",
        ),
        ("[jes]\nup.weight = 'etta'", "[jes] up.weight: no column etta"),
        ("[jes]\nup.weight = 'sqrt(eta)'", "no value for s.toml: [jes] up.weight"),
        ("[jes]\ndown.define = 'pt = 0'", "[jes] down: its weights have no positive sum"),
        ("[jes]\nup.sample = 'absent'", "[jes] up.sample: absent: no such file"),
        ("[jes]", "needs one of"),
        ("[jes", "not valid TOML"),
        ("", "names 0 nuisances"),
    ],
)
def test_mistakes_in_the_file(rng, options, text, words):
    Path("s.toml").write_text(text)
    assert words in refusal(two_sample_test, events(rng, 99), events(rng, 99), **options)


def test_a_varied_weight_is_needed_only_in_the_rows_that_pass(options):
    Path("s.toml").write_text("[tilt]\nup.weight = 'sqrt(eta)'")
    table = {"pt": [10.0, 30, 40, 50], "eta": [-1.0, 1, -2, 3]}
    assert "row 3 has no value" in refusal(two_sample_test, table, dict(table), **options)


@pytest.mark.parametrize("samples", ["x.csv y", "both --split-by k"])
def test_shards_resuming_and_the_plot(cli, rng, samples):
    x, y = events(rng, 3000), events(rng, 2000, 1)
    np.savetxt("x.csv", np.column_stack(list(x.values())), header="pt,eta", delimiter=",")
    write_parquet("y", y)
    write_parquet(
        "both",
        {n: np.append(x[n], y[n]) for n in x}
        | {"k": np.repeat([0, 1], [len(x["pt"]), len(y["pt"])])},
    )
    command = [*samples.split(), "--systematics", "s.toml", "--yields", "--where", "pt > 25"]
    command += ["--permutations", 2100, "--landmarks", 8]
    expected = json.loads(cli("test", *command, "--json").stdout)
    cli("plan", *command, "--shards", 3, "--work-dir", "planned")
    shutil.move("planned", "d")
    for shard in range(3):
        cli("accumulate", "d", "--shard", shard)
    cli("test", *command, "--work-dir", "e")
    for found in (
        cli("combine", "d", "--json"),
        cli("test", *command, "--work-dir", "e", "--json"),
    ):
        found = json.loads(found.stdout)
        assert found["p_value"] == pytest.approx(expected["p_value"], rel=1e-3)
        assert_same_result(found | {"p_value": 0}, expected | {"p_value": 0})
    assert "constrained by the data" in cli("combine", "d", "--plot", "p.svg").stdout
    assert all(words in Path("p.svg").read_text() for words in ("Nuisances", "X, before"))
    Path("s.toml").write_text(SCALE_AND_TILT + "[more]\nnormalisation = 0.1")
    assert "s.toml: changed" in cli("combine", "d", status=2).stderr


def test_regions_are_those_after_the_fit(rng, options):
    x, y = events(rng, 30_000), events(rng, 30_000, 1.5, 1.5)
    assert abs(two_sample_test(x, y, explain=True, where="pt > 25").regions[0]["pull"]) > 10
    assert abs(two_sample_test(x, y, explain=True, **options).regions[0]["pull"]) < 5
