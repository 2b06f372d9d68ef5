PYTHON ?= python3
BIN := .venv/bin
# Where Python is told not to write bytecode, each process would otherwise compile the package again.
COMPILE := @$(BIN)/python -m compileall -q tws

.PHONY: demo test check faults properties screenshots

demo: .venv/app
	$(COMPILE)
	$(BIN)/tws

test: .venv/dev
	$(COMPILE)
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4

check: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

faults: .venv/dev
	$(COMPILE)
	TWS_FAULTS=500 $(BIN)/python -m pytest -q -s --timeout 0 tests/faults/test_faults.py

properties: .venv/dev
	$(COMPILE)
	TWS_RUNS=2000 $(BIN)/python -m pytest -q -n auto tests/properties

screenshots: .venv/dev
	$(BIN)/python -m tools.screenshots

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/app: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

# ib_insync asks for eventkit, whose files would overwrite those of ib_async's fork of it. Either serves both.
.venv/dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e '.[dev]'
	$(BIN)/python -m pip install -q --no-deps ib_insync==0.9.86
	touch $@ .venv/app
