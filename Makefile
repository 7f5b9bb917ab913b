PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv-lowest
PYTEST := $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile
QUICK := estimation/pipeline estimation/signals estimation/guarantee/test_signals.py \
	estimation/guarantee/test_stages.py estimation/guarantee/test_zonotope.py files monitor \
	loop/test_filter.py cli/test_run_and_audit.py tracing/operations vehicle/cars vehicle/parts \
	test_public_interface.py test_units.py

.PHONY: run test quick test-lowest check benchmarks clean

run: .venv/.installed
	$(BIN)/suspension-monitor run speed-bump --report speed-bump.html

test: .venv/.installed-dev
	$(PYTEST)

quick: .venv/.installed-dev
	$(PYTEST) $(addprefix tests/,$(QUICK))

test-lowest: $(LOWEST)/.installed
	NUMBA_CACHE_DIR=$(abspath $(LOWEST))/kernels $(LOWEST)/bin/python -m pytest $(TESTS)

check: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmarks: .venv/.installed-dev
	$(BIN)/python -m benchmarks

clean:
	rm -rf .venv $(LOWEST) speed-bump.html

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@ .venv/.installed

# Each dependency at its lower bound. What those need in turn is at its newest, as it would be for a user.
$(LOWEST)/.installed: pyproject.toml tests/lowest_versions.py
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python tests/lowest_versions.py > $(LOWEST)/pins.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile --constraint $(LOWEST)/pins.txt \
		--editable ".[all]" fmpy hypothesis psutil pytest python-flint
	touch $@
