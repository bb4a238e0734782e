PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
RECENT := import sys; sys.version_info >= (3, 11) or sys.exit(1)

.PHONY: demo test lint reproduce-figures benchmark

demo: .venv/installed
	$(BIN)/mpexp run sweep=dimension out=outputs/demo
	$(BIN)/mpexp aggregate outputs/demo

test: .venv/installed-dev
	$(BIN)/python -m compileall -q mpexp
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# For example: make reproduce-figures ARGS="fig3 seed=3"
reproduce-figures: .venv/installed
	$(BIN)/mpexp reproduce $(ARGS)

# For example: make benchmark ARGS="steps sdp"
benchmark: .venv/installed
	$(INSTALL) -e '.[peers]' || echo "celer and skglm could not be installed, and are left out."
	$(BIN)/python -m scripts.benchmark $(ARGS)

.venv/installed: pyproject.toml constraints.txt
	@$(BIN)/python -c '$(RECENT); import pip' 2>/dev/null || { \
	  $(PYTHON) -c '$(RECENT)' || { echo "mpexp needs Python 3.11 or later. Name one: make PYTHON=python3.12" >&2; exit 1; }; \
	  $(PYTHON) -m venv --clear .venv; }
	$(INSTALL) -e .
	touch $@

.venv/installed-dev: .venv/installed
	$(INSTALL) -e '.[dev]'
	$(INSTALL) -e '.[peers]' || echo "celer and skglm could not be installed, so their tests will skip."
	touch $@
