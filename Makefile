PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest -n 2 --dist loadfile

.PHONY: run test test-all check docs benchmark

run: .venv/installed-test
	@$(BIN)/cgm-pipeline run --configfile config/config.yaml --cores 4

test: .venv/installed-test
	$(PYTEST) -m "not slow and not install"

test-all: test
	$(PYTEST) -m "slow or install"

check: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: .venv/installed-dev
	$(BIN)/python -m scripts.write_reference
	$(BIN)/zensical build --strict --clean

benchmark: .venv/installed-dev
	$(BIN)/python -m benchmarks $(ARGS)

.PRECIOUS: .venv/installed-%
.venv/installed-%: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed. Try: make PYTHON=python3.12")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@
