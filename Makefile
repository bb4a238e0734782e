PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check
# The kernels are compiled while the package is built, so that must use the same numba.
export PIP_CONSTRAINT := constraints.txt
export PIP_BUILD_CONSTRAINT := constraints.txt
RECENT := import sys; sys.version_info >= (3, 11) or sys.exit(1)

.PHONY: demo test lint docs reproduce-figures benchmark

demo: .venv/installed
	$(BIN)/mpexp run sweep=dimension out=outputs/demo
	$(BIN)/mpexp aggregate outputs/demo

test: .venv/installed-dev
	$(BIN)/python -m compileall -q mpexp
	$(BIN)/python -m mpexp.runner.precompile
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

# The manual, as a site that works offline: open site/index.html. Any warning is an error.
docs: .venv/installed-docs
	$(BIN)/sphinx-build -q -W --keep-going -E -d .venv/doctrees docs site

# For example: make reproduce-figures ARGS="fig3 seed=3"
reproduce-figures: .venv/installed
	$(BIN)/mpexp reproduce $(ARGS)

# For example: make benchmark ARGS="steps sdp"
benchmark: .venv/installed
	$(INSTALL) celer skglm PEPit || echo "The peers could not be installed, and are left out."
	$(BIN)/python -m scripts.benchmark $(ARGS)

.venv/installed: pyproject.toml constraints.txt
	@$(BIN)/python -c '$(RECENT); import pip' 2>/dev/null || { \
	  $(PYTHON) -c '$(RECENT)' || { echo "mpexp needs Python 3.11 or later. Name one: make PYTHON=python3.12" >&2; exit 1; }; \
	  $(PYTHON) -m venv --clear .venv; }
	$(INSTALL) -e .
	touch $@

.venv/installed-dev: .venv/installed
	MPEXP_PRECOMPILE=0 $(INSTALL) -e '.[dev]'
	$(INSTALL) celer skglm || echo "celer and skglm could not be installed, so their tests will skip."
	touch $@

.venv/installed-docs: .venv/installed
	MPEXP_PRECOMPILE=0 $(INSTALL) -e '.[docs]'
	touch $@
