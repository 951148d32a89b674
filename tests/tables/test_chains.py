from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

from nysmmd_cli import two_sample_test
from nysmmd_cli.errors import InputError
from nysmmd_cli.tables.formats import Location, open_table
from nysmmd_cli.tables.text import blocks
from tests.support import warning

QUICK = {"landmarks": 4, "permutations": 39}


def cells(location, name, start=0, stop=None):
    with open_table(location) as table:
        return np.concatenate([batch[0] for batch in table.read([name], start, stop)]).tolist()


def write_stan(path, warmup, draws, *, thin=1, mark=True, saved="true", algorithm="hmc"):
    """Its settings say 10 steps of warm-up and 30 after it. Only in the warm-up is mu negative."""
    lines = ["# num_samples = 30", "#   num_warmup = 10", f"# save_warmup = {saved}"]
    lines += [f"# thin = {thin} (Default)", f"# algorithm = {algorithm}", "lp__,stepsize__,mu"]
    lines += [f"-1.5,0.5,{-1 - row}" for row in range(warmup)]
    lines += ["# Adaptation terminated", "# 1.0, 1.0"] * mark
    lines += [f"-{row}.5,0.25,{row}" for row in range(draws)]
    Path(path).write_text("\n".join([*lines, "# Elapsed Time: 1 seconds\n"]))
    return Location(path, path, "text")


@pytest.mark.parametrize("block", [50, 2**16])
@pytest.mark.parametrize(
    ("warmup", "draws", "options"),
    [
        (10, 30, {}),
        (4, 10, {"thin": 3}),
        (4, 10, {"thin": 3, "mark": False}),
        (10, 30, {"saved": "1", "mark": False}),
        (0, 30, {"saved": "false"}),
        (0, 30, {"mark": False}),  # already trimmed
        (0, 20, {"mark": False, "algorithm": "fixed_param"}),
    ],
)
def test_only_stans_draws_are_read(here, monkeypatch, block, warmup, draws, options):
    monkeypatch.setattr(blocks, "BLOCK_BYTES", block)
    monkeypatch.setattr(blocks, "_FIRST_BYTES", block)
    location = write_stan("a.csv", warmup, draws, **options)
    assert cells(location, "mu") == list(range(draws))
    assert open_table(location).chain.warmup_rows == warmup


def test_stan_that_stopped_in_its_warmup_is_refused(here):
    with pytest.raises(InputError, match="7 of its 10 rows of warm-up"):
        open_table(write_stan("a.csv", 7, 0, mark=False))


def test_each_stan_file_loses_its_warmup_and_says_so(here):
    write_stan("a1.csv", 10, 30), write_stan("a2.csv", 4, 10, thin=3), write_stan("b.csv", 0, 30)
    result = two_sample_test("a?.csv", "b.csv", **QUICK)
    assert (result.n_x, result.n_y, list(result.columns)) == (40, 30, ["mu"])
    assert "10 rows of a1.csv, 4 rows of a2.csv." in warning(result, "warmup_dropped")
    assert list(two_sample_test("a1.csv", "b.csv", columns=["lp__"], **QUICK).columns) == ["lp__"]


@pytest.mark.parametrize(
    ("columns", "tested"),
    [("lp*", ["lp__"]), ("lp__:mu", ["lp__", "mu"]), ("*", ["mu"]), ("*,lp*", ["lp__", "mu"])],
)
def test_a_range_or_a_narrow_glob_reaches_the_columns_of_stans_sampler(here, columns, tested):
    write_stan("a.csv", 0, 30), write_stan("b.csv", 0, 30)
    result = two_sample_test("a.csv", "b.csv", columns=columns, exclude="stepsize__", **QUICK)
    assert list(result.columns) == tested


@pytest.fixture
def posterior(here, rng):
    values = {"mu": rng.normal(size=(3, 7)), "theta": rng.normal(size=(3, 7, 2))}
    with h5py.File("fit.nc", "w") as file:
        group = file.create_group("posterior")
        group.update(values | {"chain": [4, 5, 6], "draw": np.arange(7), "turned": values["mu"].T})
        for axis, name in enumerate(("chain", "draw")):
            group[name].make_scale(name)
            for variable, place in (("mu", axis), ("theta", axis), ("turned", 1 - axis)):
                group[variable].dims[place].attach_scale(group[name])
    return values


@pytest.mark.parametrize(("start", "stop"), [(0, 21), (5, 16), (7, 14), (20, 21)])
def test_an_arviz_row_is_one_draw_of_one_chain(posterior, start, stop):
    location = Location("fit", "fit.nc", "hdf5", "posterior", by_draw=True)
    expected = {"mu": posterior["mu"], "turned": posterior["mu"]}
    expected |= {"theta[1]": posterior["theta"][..., 1], "chain": np.repeat([4, 5, 6], 7)}
    for name, values in (expected | {"draw": np.tile(range(7), 3)}).items():
        assert cells(location, name, start, stop) == values.ravel()[start:stop].tolist()
    # As a plan that was stored with a chain for each row has it.
    assert cells(replace(location, by_draw=False), "mu[2]") == posterior["mu"][:, 2].tolist()


def test_vector_parameters_are_tested_by_default(posterior):
    result = two_sample_test("fit.nc", "fit.nc:posterior", exclude=["turned"], **QUICK)
    assert (result.n_x, list(result.columns)) == (21, ["mu", "theta[0]", "theta[1]"])
    result = two_sample_test("fit.nc", "fit.nc", exclude=["theta"], where="chain > 4", **QUICK)
    assert (result.n_x, list(result.columns)) == (14, ["mu", "turned"])


@pytest.mark.parametrize("name", ["root.txt", "root_1.txt", "root.12.txt"])
def test_getdist_names_come_from_paramnames(here, name):
    Path(name).write_text("1 0.5 70.5 0.8\n2 0.6 71.5 0.9\n")
    Path("root.paramnames").write_text("H0\tH_0\nsigma8*   \\sigma_8\n\n")
    location = Location(name, name, "text")
    names = [column.name for column in open_table(location).columns]
    assert names == ["weight", "minuslogpost", "H0", "sigma8"]
    assert cells(location, "H0") == cells(location, "c2") == [70.5, 71.5]
    Path("root.paramnames").write_text("H0\n")
    assert open_table(location).columns[2].name == "c2"
    assert "root.paramnames" in open_table(location).doubts[0]
