PYTHON ?= python3
BIN := .venv/bin
# Where Python is told not to write bytecode, each process would otherwise compile the package again.
COMPILE := @$(BIN)/python -m compileall -q tws

.PHONY: demo test check faults properties nautilus screenshots

demo: .venv/app
	$(COMPILE)
	$(BIN)/tws

test: .venv/dev .venv/ibapi-9 .venv/ibapi-10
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

nautilus: .venv/dev .venv/nautilus/installed
	$(COMPILE)
	TWS_NAUTILUS=.venv/nautilus/bin/python $(BIN)/python -m pytest -q tests/gateway/test_command.py -k nautilus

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

# Both versions of IBKR's client are imported as ibapi, so each has a folder of its own.
.venv/ibapi-9: | $(BIN)/python
	$(BIN)/python -m pip install -q --target $@ ibapi==9.81.1.post1

.venv/ibapi-10: | $(BIN)/python
	$(BIN)/python -m pip install -q --target $@ nautilus_ibapi==10.37.2 'protobuf>=5.29,<6'

# nautilus_trader pins its own dependencies, so it has a virtualenv of its own.
.venv/nautilus/installed: | $(BIN)/python
	$(PYTHON) -m venv .venv/nautilus
	.venv/nautilus/bin/python -m pip install -q 'nautilus_trader[ib]==1.221.0'
	touch $@
