"""`two_sample_test` and its `Result`."""

import inspect
import pickle
from dataclasses import fields

import numpy as np
import pytest

from nysmmd_cli import Result, two_sample_test
from nysmmd_cli.config.options import OPTIONS
from nysmmd_cli.config.settings import Describing, Execution, Settings
from tests.support import BKG, SIG

X, Y = np.random.default_rng(0).normal(size=(2, 50, 2))


def test_every_setting_is_a_keyword_that_help_shows():
    names = {entry.name for kind in (Settings, Describing, Execution) for entry in fields(kind)}
    assert names - {"shards", "outputs"} == set(OPTIONS)
    assert list(inspect.signature(two_sample_test).parameters) == ["x", "y", *OPTIONS]
    assert all(f" {name}: " in two_sample_test.__doc__ for name in OPTIONS)


def test_a_misspelt_keyword_gets_the_nearest():
    with pytest.raises(TypeError, match=r"two_sample_test.*'permutation'.*mean permutations"):
        two_sample_test(X, Y, permutation=99)
    with pytest.raises(TypeError, match="shards"):
        two_sample_test(X, Y, shards=2)


def test_an_empty_list_of_columns_tests_all_and_says_so():
    result = two_sample_test(X, Y, columns=[])
    assert (result.columns, result.warnings[0]["code"]) == (["c0", "c1"], "no_columns_named")
    assert two_sample_test(X, Y, columns=None).warnings == []


def test_a_result_shows_as_the_report(cli):
    result = two_sample_test(BKG, SIG, permutations=19, landmarks=4)
    report = cli("test", BKG, SIG, "--permutations", 19, "--landmarks", 4).stdout
    assert isinstance(result, Result)
    assert repr(result).partition("To resolve")[0] == report.partition("To resolve")[0]
    for protocol in range(pickle.HIGHEST_PROTOCOL + 1):
        loaded = pickle.loads(pickle.dumps(result, protocol))
        assert (loaded, repr(loaded)) == (result, repr(result))
