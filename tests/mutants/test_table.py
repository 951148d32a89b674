"""The faults of `make mutants` keep up with the source."""

import pytest

from tests.mutants.table import MUTANTS, ROOT


@pytest.mark.parametrize("mutant", MUTANTS, ids=lambda mutant: mutant.name)
def test_a_fault_still_applies_and_its_tests_exist(mutant):
    compile(mutant.applied((ROOT / mutant.path).read_text("utf-8")), mutant.path, "exec")
    file, _, function = mutant.tests.partition("::")
    assert f"def {function or 'test_'}" in (ROOT / "tests" / file).read_text("utf-8")
