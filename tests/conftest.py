import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import settings

from nysmmd_cli.cli.main import main
from nysmmd_cli.stats.native import compiled

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def cli(here):
    """Run the command in this process, in an empty directory, and check its exit status."""

    def run(*arguments, status=0, stdin=None, env=None):
        outcome = CliRunner().invoke(
            main, list(map(str, arguments)), input=stdin, env=env, catch_exceptions=False
        )
        assert outcome.exit_code == status, outcome.output
        return outcome

    return run


@pytest.fixture(params=compiled.available())
def each_loop(request, monkeypatch):
    """Every form of the inner loop that this machine can run."""
    monkeypatch.setenv("NYSMMD_LOOP", request.param)
    return request.param
