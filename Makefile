PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
OLDEST := $(VENV)/oldest
SERVERS := $(VENV)/servers
UV := $(BIN)/uv --quiet
PIP := $(BIN)/python -m pip --quiet
PYTEST := pytest -q -n auto --maxprocesses 4 --dist loadgroup
C_FILES := $(wildcard nysmmd_cli/stats/native/*.c)
BUILT_FROM := pyproject.toml hatch_build.py $(C_FILES)

# What depends most on the libraries' versions: the readers, URLs, Dask, stored work and a plot.
OLDEST_TESTS := tests/tables \
	tests/remote/test_same_result.py::test_globs_folders_and_tables \
	$(foreach suffix,parquet h5 root,\
		'tests/remote/test_same_result.py::test_two_columns_of_twenty_cost_a_small_share[$(suffix)]') \
	tests/runners/test_dask.py::test_a_scheduler_file_and_text_in_a_work_directory \
	tests/runners/test_stored.py

# To save time, the tests' libraries are not compiled as they are installed. So Python must keep
# the bytecode that it makes, or every process would start slowly.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo install install-oldest servers bytecode test lint pytest test-oldest
.PHONY: bench paper studies mutants figures clean

demo: $(VENV)/.product
	$(BIN)/nysmmd test sample_data/bkg.parquet sample_data/sig.parquet --scan

install: $(VENV)/.test

install-oldest: $(OLDEST)/.test

# MinIO and XRootD, for tests/remote. Without them, the tests that need them are skipped.
servers:
	@if [ -e $(SERVERS)/.complete ]; then :; \
	elif command -v micromamba >/dev/null; then \
		rm -rf $(SERVERS) && micromamba create --quiet --yes --prefix $(abspath $(SERVERS)) \
			--override-channels --channel conda-forge minio-server xrootd \
		&& touch $(SERVERS)/.complete; \
	else echo "No micromamba: tests of s3:// and root:// need minio and xrootd on the PATH."; fi

# Or each of pytest's workers would compile these at the same time.
bytecode: $(VENV)/.test
	$(BIN)/python -c "import astropy.io.fits, astropy.table, distributed, h5py, hypothesis, \
		matplotlib.figure, pandas, pyarrow.parquet, pytest, scipy.stats, tables, uproot"

test: lint pytest

lint: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(CC) -fsyntax-only -Wall -Wextra -Werror $(C_FILES)
	$(BIN)/lint-imports --no-cache --no-logo

pytest: $(VENV)/.test
	OPENBLAS_NUM_THREADS=1 $(BIN)/$(PYTEST)

test-oldest: $(OLDEST)/.test
	$(OLDEST)/bin/python tests/floors.py --check
	$(OLDEST)/bin/nysmmd test sample_data/bkg.parquet sample_data/sig.parquet --scan \
		--plot $(OLDEST)/page.png
	OPENBLAS_NUM_THREADS=1 $(OLDEST)/bin/$(PYTEST) $(OLDEST_TESTS)

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks.speed $(ARGS)

paper: $(VENV)/.bench
	$(BIN)/python -m benchmarks.paper $(ARGS)

studies: $(VENV)/.product
	$(BIN)/python -m benchmarks.levels $(ARGS)
	$(if $(ARGS),,$(BIN)/python -m benchmarks.union)

mutants: $(VENV)/.test
	$(BIN)/python -m tests.mutants $(ARGS)

# The tables of docs/validation.md. PUBLIC is a folder with the public tables in or below it.
figures: $(VENV)/.bench
	$(BIN)/python -m benchmarks.tails
	$(BIN)/python -m benchmarks.weights $(ARGS)
	$(BIN)/python -m benchmarks.adaptive
	$(BIN)/python -m benchmarks.systematics
	$(BIN)/python -m benchmarks.scan $(ARGS)
	$(if $(PUBLIC),$(BIN)/python -m benchmarks.views held-out $(PUBLIC) --repeats 20 --landmarks 16)

clean:
	rm -rf $(VENV) build dist

# $(call install,VENV,ARGUMENTS). uv is several times faster, but only pip knows of a mirror that
# is set in pip's configuration.
install = $(UV) pip install --python $1/bin/python --reinstall-package nysmmd $2 \
	|| { $(PIP) install "pip>=25.1" && $(PIP) --python $1/bin/python install $2; }

$(BIN)/uv:
	$(PYTHON) -m venv $(VENV)
	$(PIP) install "uv>=0.8"

$(VENV)/.product: $(BUILT_FROM) | $(BIN)/uv
	export UV_COMPILE_BYTECODE=1; $(call install,$(VENV),--editable .)
	touch $@

# Installs every extra, and the dependency group of the target's name.
$(VENV)/.test $(VENV)/.bench: $(VENV)/.%: $(BUILT_FROM) | $(BIN)/uv
	$(call install,$(VENV),--editable ".[all]" --group $*)
	touch $@ $(VENV)/.product

# Only the product's own libraries are pinned. The tests' are the newest that work with them.
$(OLDEST)/.test: $(BUILT_FROM) tests/floors.py | $(BIN)/uv
	$(UV) venv --clear --python $(BIN)/python $(OLDEST)
	$(BIN)/python tests/floors.py >$(OLDEST)/floors.txt
	$(call install,$(OLDEST),--editable ".[all]" --group pytest -c $(OLDEST)/floors.txt)
	touch $@
