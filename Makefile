PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip --quiet

.PHONY: demo test bench paper studies clean

demo: $(VENV)/.product
	$(BIN)/nysmmd test sample_data/bkg.parquet sample_data/sig.parquet --scan

test: $(VENV)/.test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(CC) -fsyntax-only -Wall -Wextra -Werror nysmmd_cli/stats/loop.c
	$(BIN)/lint-imports --no-cache --no-logo
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadgroup

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks.speed $(ARGS)

paper: $(VENV)/.bench
	$(BIN)/python -m benchmarks.paper $(ARGS)

studies: $(VENV)/.bench
	$(BIN)/python -m benchmarks.tails
	$(BIN)/python -m benchmarks.weights $(ARGS)
	$(BIN)/python -m benchmarks.adaptive
	$(BIN)/python -m benchmarks.systematics
	$(BIN)/python -m benchmarks.scan $(ARGS)

clean:
	rm -rf $(VENV) build dist

$(VENV)/.product: pyproject.toml hatch_build.py nysmmd_cli/stats/loop.c
	$(PYTHON) -m venv $(VENV)
	$(PIP) install --editable .
	touch $@

# Installs every extra, and the dependency group of the target's name.
$(VENV)/.test $(VENV)/.bench: $(VENV)/.%: $(VENV)/.product
	$(PIP) install "pip>=25.1"
	$(PIP) install --editable ".[all]" --group $*
	touch $@
