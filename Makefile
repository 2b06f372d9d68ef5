# Each target is `python run.py TARGET`. Give it arguments with ARGS, as in `make test ARGS=tests/rules`.
PYTHON ?= python3
TARGETS := demo test check compat windows faults properties nautilus screenshots help

.PHONY: $(TARGETS)

$(TARGETS):
	@$(PYTHON) run.py $@ $(ARGS)
