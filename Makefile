# Each target installs what it needs into .venv first.
PYTHON ?= $(shell for name in python3 python3.13 python3.12 python3.11 python; do \
	$$name -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$name && break; done)
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: run demo test lint bench constraints
.PRECIOUS: $(VENV)/.has-%

run: $(VENV)/.has-service
	$(BIN)/poolwise serve $(ARGS)

demo: $(VENV)/.has-service
	$(BIN)/poolwise demo

# The tests start hundreds of processes, which must not each compile the source again.
test: $(VENV)/.has-test
	@$(BIN)/python -m compileall -q app gt client migrations
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile \
		--no-loadscope-reorder -m "not slow" $(ARGS)

lint: $(VENV)/.has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.has-dev
	$(BIN)/python -m benchmarks.decoder
	$(BIN)/python -m benchmarks.slips
	$(BIN)/python -m benchmarks.histories
	$(BIN)/python -m benchmarks.sensitivity
	$(BIN)/python -m benchmarks.ct
	$(BIN)/python -m benchmarks.batches
	$(BIN)/python -m benchmarks.planning
	$(BIN)/python -m benchmarks.planning_bounds
	$(BIN)/python -m benchmarks.plan_limits
	$(BIN)/python -m benchmarks.fit_forecast
	$(BIN)/python -m benchmarks.access
	$(BIN)/python -m benchmarks.load
	$(BIN)/python -m benchmarks.fault

# Needs uv. It keeps the versions already pinned; ARGS=--upgrade moves them.
constraints:
	uv pip compile pyproject.toml --all-extras --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file constraints.txt $(ARGS)

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "poolwise needs Python 3.11 or later: set PYTHON to one" >&2; exit 1; }
	$(PYTHON) -m venv $(VENV)

INSTALL = $(BIN)/python -m pip install --quiet --disable-pip-version-check \
	--editable '.$(if $(filter service,$*),,[$*])'

# A pin with no wheel would be built from source, which for numba needs LLVM.
$(VENV)/.has-%: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) --only-binary :all: --constraint constraints.txt || { \
		echo "The pinned versions do not install here. Taking the newest that have wheels." >&2; \
		$(INSTALL) --prefer-binary; }
	@echo "Compiling the decoder. This takes about a minute, once."
	@$(BIN)/python -c 'import gt.rounds; gt.design.warm_up(); gt.warm_up(); gt.rounds.warm_up()'
	@touch $@
