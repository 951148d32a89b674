"""--explode, against tables that a plain loop has flattened."""

import json

import h5py
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from nysmmd_cli import InputError, OptionError, two_sample_test

QUICK = {"landmarks": 6, "pool": 100, "sampler": "uniform", "permutations": 39, "threads": 1}


def events(seed, lengths=None, shift=0):
    rng = np.random.default_rng(seed)
    return [
        {
            "event": number,
            "met": rng.normal(),
            "w": rng.uniform(0.5, 1.5),
            "pt": (rng.exponential(size=length) + shift).tolist(),
            "eta": rng.normal(size=length).tolist(),
        }
        for number, length in enumerate(rng.poisson(2, 150) if lengths is None else lengths)
    ]


def written(folder, *samples, stem="lists"):
    paths = [folder / f"{stem}{number}.parquet" for number in range(len(samples))]
    for path, rows in zip(paths, samples, strict=True):
        pq.write_table(pa.Table.from_pylist(rows), path)
    return paths


def flattened(rows, keep):
    return [
        event | {"pt": pt, "eta": eta}
        for event in rows
        for pt, eta in zip(event["pt"], event["eta"], strict=True)
        if keep(event, pt)
    ]


@pytest.mark.parametrize(
    ("options", "keep"),
    [
        ({}, lambda event, pt: True),
        ({"where": "pt > 0.3 && met < 1"}, lambda event, pt: pt > 0.3 and event["met"] < 1),
        (
            {"where": "sum(pt) > 1 && pt < pt[0]"},
            lambda e, pt: sum(e["pt"]) > 1 and pt < e["pt"][0],
        ),
        ({"weight": "w"}, lambda event, pt: True),
        ({"weight": "w * (1 + pt)"}, lambda event, pt: True),
        ({"define": "pz = pt * eta", "columns": "p*,met"}, lambda event, pt: True),
    ],
)
def test_equals_the_flat_table_grouped_by_event(tmp_path, monkeypatch, options, keep):
    monkeypatch.setattr("nysmmd_cli.inputs.rows.elements.batch_rows", lambda columns: 90)
    samples = events(1), events(2)
    options = QUICK | {"columns": "pt,eta,met", "group_by": "event"} | options
    found = two_sample_test(*written(tmp_path, *samples), explode=True, **options)
    flat = written(tmp_path, *(flattened(rows, keep) for rows in samples), stem="flat")
    expected = two_sample_test(*flat, **options | {"where": None})
    assert (found.explode, expected.explode) == (True, False)
    for key in ("n_x", "n_y", "n_groups_x", "n_groups_y", "p_value"):
        assert getattr(found, key) == getattr(expected, key)
    assert found.statistic == pytest.approx(expected.statistic)


def test_scores_name_each_element_that_is_there(tmp_path):
    x, y = events(1, [2, 0, 3] * 20), events(2)
    x[0]["pt"][0] = x[2]["eta"] = x[3]["eta"] = x[3]["pt"] = None
    scores = tmp_path / "scores.parquet"
    result = two_sample_test(
        *written(tmp_path, x, y), columns="pt,eta", explode=True, scores=scores, **QUICK
    )
    rows = [row for row in pq.read_table(scores).to_pylist() if row["sample"] == "x"]
    assert [(row["row"], row["element"]) for row in rows[:4]] == [(0, 1), (5, 0), (5, 1), (5, 2)]
    assert (result.n_x, result.dropped_x, result.n_groups_x) == (94, 4, 38)


def test_elements_as_many_as_events_are_not_skipped_by_count(tmp_path):
    from nysmmd_cli.inputs.usable_rows import UsableRows

    paths = written(tmp_path, events(1, [2] * 30 + [0] * 30), events(2))
    seen = []
    chunks = UsableRows.chunks
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(UsableRows, "chunks", lambda own, *a: seen.append(own) or chunks(own, *a))
        two_sample_test(*paths, columns="pt", explode=True, **QUICK)
    (piece,) = seen[0].chunks(21, 25, 1024)
    assert piece.places.tolist() == [10, 11, 11, 12]


def test_a_findings_cut_keeps_its_elements(tmp_path):
    paths = written(tmp_path, events(1), events(2, shift=0.7))
    options = QUICK | {"columns": "pt,eta", "explode": True}
    regions = two_sample_test(*paths, explain=True, **options).to_dict()["regions"]
    region = regions[0]
    outside = two_sample_test(*paths, where=f"not ({region['cut']})", **options)
    assert outside.n_x == sum(len(event["pt"]) for event in events(1)) - region["count_x"]


def test_formats_and_a_split_table_agree(tmp_path):
    samples = events(1, [3] * 60), events(2, [3] * 60)
    for number, rows in enumerate(samples):
        (tmp_path / f"{number}.jsonl").write_text("\n".join(map(json.dumps, rows)))
        with h5py.File(tmp_path / f"{number}.h5", "w") as file:
            for name in rows[0]:
                file[name] = [row[name] for row in rows]
    both = [row | {"side": side} for side, rows in enumerate(samples) for row in rows]
    options = QUICK | {"columns": "pt,eta", "explode": True, "group_by": "event", "where": "pt < 2"}
    expected = two_sample_test(*written(tmp_path, *samples), **options)
    for found in (
        two_sample_test(tmp_path / "0.jsonl", tmp_path / "1.jsonl", **options),
        two_sample_test(tmp_path / "0.h5", tmp_path / "1.h5", **options),
        two_sample_test(*written(tmp_path, both, stem="both"), split_by="side", **options),
    ):
        assert found.statistic == pytest.approx(expected.statistic)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": None}, "in row 1 pt has 2 and muon has 1"),
        ({"columns": "met"}, "needs a list of numbers"),
        ({"columns": "nested"}, "nested"),
        ({"where": "muon > 0"}, "gives a list of 1 in row 1, where pt has 2"),
        ({"exclude": "pt[0]"}, "takes whole lists"),
        ({"yields": True}, "--yields does not go with --explode"),
        ({"where": "event < 3"}, "each event is a group"),
    ],
)
def test_refusals(tmp_path, options, message):
    extra = {"muon": [1.0], "nested": [[1.0], []]}
    paths = written(tmp_path, *([row | extra for row in events(s, [2] * 20)] for s in (1, 2)))
    with pytest.raises((InputError, OptionError), match=message):
        two_sample_test(*paths, explode=True, **QUICK | {"columns": "pt"} | options)


def test_one_event_cannot_be_in_both_samples(tmp_path):
    (path,) = written(tmp_path, events(1))
    with pytest.raises(InputError, match="is in both samples"):
        two_sample_test(path, path, columns="pt", explode=True, where_x="eta<0", where_y="eta>0")
