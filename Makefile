# Each target sets up .venv first. Pass options on with ARGS, as in `make verify ARGS=--recorded`.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check

ifneq ($(shell $(PYTHON) -c 'import sys; print(sys.version_info >= (3, 11))'),True)
$(error Python 3.11 or later is needed. Name it, as in `make PYTHON=python3.12`)
endif

# `r` or `r-old`, whichever holds the rpy2 that fits the installed R; empty without R.
R_EXTRA := $(shell $(PYTHON) -m rref.r_version)
BASE := $(VENV)/.base $(if $(R_EXTRA),$(VENV)/.rpy2-$(R_EXTRA))
DEV := $(BASE) $(VENV)/.dev

# The tests run one process on each core, so each gets one BLAS thread.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 \
	$(BIN)/python -m pytest -n auto --maxprocesses 8 --dist loadgroup -ra

.PHONY: verify test test-all lint differences docs examples
.NOTPARALLEL:

verify: $(BASE)
	$(BIN)/rref verify $(ARGS)

test: $(DEV)
	$(PYTEST) $(ARGS)

test-all: $(DEV)
	$(PYTEST) -m "slow or not slow" $(ARGS)

lint: $(DEV)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

differences: $(BASE)
	$(BIN)/python -m rref.report.differences docs/validation/differences.md

docs: $(DEV)
	$(BIN)/mkdocs build $(ARGS)

examples: $(DEV)
	$(BIN)/python -m tools.manual

$(VENV)/.base: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --editable .
	@touch $@

$(VENV)/.dev: $(VENV)/.base
	$(INSTALL) --editable ".[dev]"
	@touch $@

# The two lines of rpy2 cannot share a folder. If it does not build, R's output is replayed.
$(VENV)/.rpy2-%: $(VENV)/.base
	@rm -f $(VENV)/.rpy2-*
	@$(BIN)/python -m pip uninstall -qq --yes rpy2 rpy2-rinterface rpy2-robjects
	$(INSTALL) --editable ".[$*]" && touch $@ || echo "rpy2 did not install: see $(BIN)/rref doctor."
