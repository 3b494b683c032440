# The first of these that is Python 3.11 or later; override with `make demo PYTHON=/path/to/python`.
PYTHON ?= $(shell for p in python3 python3.14 python3.13 python3.12 python3.11 python; do \
	$$p -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$p && break; done)
VENV ?= .venv
BIN := $(VENV)/bin
# A file's tests share fixtures that are slow to make, so they stay in one process.
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

.PHONY: demo install test test-slow lint test-install test-lowest

demo: $(VENV)/.base
	$(BIN)/adrrpt solve rome-8 --formulation three-index --warm-start drp
	$(BIN)/adrrpt solve rome-50 --brief

install: $(VENV)/.base

test: $(VENV)/.test
	$(PYTEST)

test-slow: $(VENV)/.test
	$(PYTEST) -m slow

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test-install: $(VENV)/.base
	PYTHON=$(abspath $(BIN))/python .ci/check-install

test-lowest: | $(BIN)/pip
	PYTHON=$(abspath $(BIN))/python .ci/check-lowest

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "adrrpt-mip needs Python 3.11 or later, and none is on the PATH." >&2; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.test $(VENV)/.dev: $(VENV)/.%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@ $(VENV)/.base $(VENV)/.test
