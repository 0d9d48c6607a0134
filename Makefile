PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

SPECS ?= 100
NATIVE ?= $(SPECS)
SEED ?= 0

.PHONY: run test test-oldest stress lint bench

run: $(VENV)/with-nothing
	$(BIN)/nextevent compile
	$(BIN)/nextevent run specs/mm1.yaml -n 30

test: $(VENV)/with-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --dist loadfile $(TESTS)

# The same tests, with each dependency at its lower bound.
test-oldest:
	$(MAKE) test VENV=.venv-oldest CONSTRAINTS=.venv-oldest/constraints.txt

# SPECS random specs from SEED on, NATIVE of them on both engines.
stress: $(VENV)/with-dev
	OPENBLAS_NUM_THREADS=1 PYTHONPATH=tests $(BIN)/python -m robustness.stress \
		--specs $(SPECS) --native $(NATIVE) --seed $(SEED)

lint: $(VENV)/with-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/nextevent compile --check --strict

bench: $(VENV)/with-bench
	$(BIN)/python benchmarks/speed.py

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "nextevent needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/constraints.txt: pyproject.toml .ci/oldest.py | $(BIN)/python
	$(BIN)/python .ci/oldest.py > $@

# One stamp for each extra, so that a target installs only what it needs, and only once.
$(VENV)/with-%: pyproject.toml $(CONSTRAINTS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet $(addprefix --constraint ,$(CONSTRAINTS)) --editable '.$(filter-out [nothing],[$*])'
	touch $@
