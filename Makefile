PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -c constraints.txt
QUICK := $(addprefix tests/,backtesting credit_risk market_risk pricing ratings readers)

.PHONY: demo quick test lint faults docs constraints

demo: .venv/.runtime
	$(BIN)/cdsrisk demo demo

quick: .venv/.dev
	$(BIN)/pytest -q -n 2 --dist loadfile $(QUICK)

test: lint
	$(BIN)/pytest -q -n 2 --dist loadfile

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

faults: .venv/.dev
	$(BIN)/python -m tests.faults $(if $(ALL),--all)

docs: .venv/.runtime
	$(BIN)/python -m cdsrisk.reference docs/reference

constraints: $(BIN)/uv
	$(BIN)/uv pip compile pyproject.toml --quiet --all-extras --no-header --no-annotate -o constraints.txt

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv

.venv/.runtime: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) -e .
	$(BIN)/python -m compileall -q src
	touch $@

.venv/.dev: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) -e '.[dev]'
	$(BIN)/python -m compileall -q src
	touch $@ .venv/.runtime
