"""Text, durations and missing cells as tested values, and the warning when they are skipped."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from nysmmd_cli import NysmmdError, two_sample_test
from nysmmd_cli.inputs import glance
from nysmmd_cli.inputs.rows.codings import Filled, Words
from nysmmd_cli.passes.naming.conditions import condition

QUICK = {"landmarks": 16, "permutations": 99, "seed": 1}
WORDS = np.array(["e", "mu", "tau"])


def leptons(seed, shares=(0.5, 0.3, 0.2), rows=600):
    rng = np.random.default_rng(seed)
    return {"pt": rng.normal(size=rows), "flavour": rng.choice(WORDS, rows, p=shares)}


def holed(seed, share, rows=600):
    rng = np.random.default_rng(seed)
    mass = np.where(rng.random(rows) < share, np.nan, rng.normal(90, 5, rows))
    return {"pt": rng.normal(size=rows), "mass": mass}


def run(x, y, **options):
    return two_sample_test(x, y, **QUICK | options).to_dict()


def warned(result):
    return [w["message"] for w in result["warnings"] if w["code"] == "skipped_column_differs"]


def written(path, table):
    pq.write_table(pa.table(table), path)
    return str(path)


def test_words_are_their_places_however_they_are_stored(tmp_path):
    x, y = leptons(0), leptons(1, (0.3, 0.5, 0.2))
    places = [own | {"flavour": np.searchsorted(WORDS, own["flavour"])} for own in (x, y)]
    coded = written(tmp_path / "x", x | {"flavour": pa.array(x["flavour"]).dictionary_encode()})
    np.save(tmp_path / "y.npy", np.rec.fromarrays([*y.values()], [("pt", "f8"), ("flavour", "S3")]))
    for options in ({}, {"work_dir": str(tmp_path / "work")}):
        result = run(coded, str(tmp_path / "y.npy"), columns="pt,flavour", **options)
        assert result["columns"] == ["pt", "flavour"]
        assert result["statistic"] == pytest.approx(run(*places)["statistic"])
        assert result["reject"]


@pytest.mark.parametrize(
    ("x", "y", "options", "cut", "inside"),
    [
        (
            leptons(0),
            leptons(1, (0.35, 0.55, 0.1)),
            {"columns": "pt,flavour"},
            'flavour == "mu"',
            lambda own: own["flavour"] == "mu",
        ),
        (
            holed(0, 0.05),
            holed(1, 0.3),
            {"missing": "test"},
            "missing(mass)",
            lambda own: np.isnan(own["mass"]),
        ),
    ],
)
def test_a_finding_gives_a_cut_that_works(x, y, options, cut, inside):
    result = run(x, y, scan=True, **options)
    assert (result["n_x"], result["n_y"], result["warnings"]) == (600, 600, [])
    finding = result["findings"][0]
    assert cut in finding.values()
    assert finding["count_y"] == inside(y).sum()
    assert run(x, y, columns="pt", where=cut)["n_y"] == inside(y).sum()


def test_the_coding_ignores_the_labels():
    x, y = holed(0, 0.0), holed(1, 0.3)
    there, back = (
        run(*pair, missing="test", method="exact", landmarks=None) for pair in [(x, y), (y, x)]
    )
    assert there["statistic"] == pytest.approx(back["statistic"])


@pytest.mark.parametrize(
    ("coding", "bounds", "cut"),
    [
        (Filled(-5, 0), (None, 2), "(missing(a) or a < 2)"),
        (Filled(-5, 0), (-2, None), "not missing(a)"),
        (Filled(-5, 0), (1, 2), "1 <= a < 2"),
        (Words((None, 'x"', "y")), (None, 1.5), "(missing(a) or a == 'x\"')"),
        (Words(("'\"", "y")), (None, 0.5), 'a != "y"'),
    ],
)
def test_bounds_as_cuts(coding, bounds, cut):
    assert condition({"a": bounds}, {"a": coding}) == cut


def test_too_many_words_are_refused_and_not_warned_of():
    x, y = (leptons(s) | {"name": np.array([f"{s}-{i}" for i in range(600)])} for s in (0, 1))
    x["source"], y["source"] = np.full(600, "a.root"), np.full(600, "b.root")
    assert not warned(run(x, y))
    with pytest.raises(NysmmdError, match="name has too many distinct words"):
        run(x, y, columns="name")


@pytest.mark.parametrize("whole_rows", [2**20, 1000])
def test_skipped_text_is_warned_of_even_if_sorted(tmp_path, monkeypatch, whole_rows):
    monkeypatch.setattr(glance, "_WHOLE_ROWS", whole_rows)
    monkeypatch.setattr(glance, "_WINDOW_ROWS", 30)
    path = str(tmp_path / "x.csv")
    pd.DataFrame(leptons(0, rows=2000)).sort_values("flavour").to_csv(path, index=False)
    assert not warned(run(path, leptons(1, rows=2000)))
    (message,) = warned(run(path, leptons(1, (0.1, 0.7, 0.2), rows=2000)))
    assert message.startswith("flavour is text")


def test_durations_are_in_seconds_at_any_resolution(tmp_path):
    x, y = (np.random.default_rng(s).integers(1000, 2000 + 500 * s, 300) for s in (0, 1))
    pt = {"pt": np.arange(300.0) / 7}
    path = written(tmp_path / "x", pt | {"t": pa.array([*x[1:].tolist(), None], pa.duration("ms"))})
    fine = pt | {"t": y.astype("m8[ms]").astype("m8[ns]")}
    result = run(path, fine, columns="t")
    assert result["statistic"] == pytest.approx(run(x[1:] / 1000, y / 1000)["statistic"])
    assert warned(run(path, fine))[0].startswith("t is a duration")
    with pytest.raises(NysmmdError, match="number of unknown unit"):
        run(path, {"t": y}, columns="t")


def test_a_trend_in_the_numbers_is_told_as_shares_of_words():
    rng, letters, slope = np.random.default_rng(0), list("abcdefgh"), np.linspace(1, 2, 8)
    x, y = ({"f": rng.choice(letters, 3000, p=p)} for p in (None, slope / slope.sum()))
    finding = run(x, y, columns="f", scan=True)["findings"][0]
    assert finding["description"].startswith("the shares of the words in f differ")
    assert finding["count_y"] == (y["f"] == finding["description"][-2]).sum()


def test_a_plot_gives_a_key_to_the_numbers_that_stand_in(cli, here):
    for name, step in (("a.csv", 3), ("b.csv", 5)):
        rows = (f"{row if row % step else ''},{'mu' if row % 2 else 'e'}" for row in range(60))
        (here / name).write_text("\n".join(["mass,flavour", *rows]))
    cli("test", "a.csv", "b.csv", "-c", "mass,flavour", "--missing", "test", "--plot", "p.svg")
    picture = (here / "p.svg").read_text()
    assert "(missing is drawn at -" in picture
    assert "(0: e, 1: mu)" in picture
