# Each target sets up what it needs in .venv. To choose the Python: make test PYTHON=/path/to/python
VENV ?= .venv
BIN = $(VENV)/bin
PYTEST = OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest
# More workers than cores, because the live tests mostly wait. Stealing keeps neighbouring tests,
# and the models that they share, on one worker.
PYTEST_ARGS ?= --numprocesses 6 --dist worksteal

CANDIDATES = python3.11 python3.12 python3.10 python3 python \
	"$${PYENV_ROOT:-$$HOME/.pyenv}"/versions/3.1[012]*/bin/python
# Each candidate is run, because a pyenv shim or a Python without venv can exist and not work.
SUITABLE = import sys, venv, ensurepip; sys.exit(not (3, 10) <= sys.version_info[:2] <= (3, 12))

.PHONY: console demo test test-fast lint docs benchmark

console: $(VENV)/.base
	@$(BIN)/emgorient console --folder my-study

demo: $(VENV)/.base
	@$(BIN)/emgorient demo

# Tests on public recordings run when EMGORIENT_DATA names their folder.
test: $(VENV)/.test $(VENV)/old-pylsl
	$(PYTEST) $(PYTEST_ARGS)

test-fast: $(VENV)/.test
	$(PYTEST) --numprocesses 2 --dist worksteal -m "not (live or recordings or slow)"

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual, in site/. To read it: .venv/bin/mkdocs serve
docs: $(VENV)/.dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

# LibEMG pins other versions than ours, so it gets an environment of its own.
benchmark: $(VENV)/.test $(VENV)/peer/.installed
	$(BIN)/python benchmarks/run.py $(VENV)/peer/bin/python

$(VENV)/peer/.installed: $(VENV)/.created
	$(BIN)/python -m venv $(VENV)/peer
	$(VENV)/peer/bin/python -m pip install --quiet --disable-pip-version-check libemg==2.0.3
	@touch $@

# The oldest that we support, and the newest with which Timeflux's own LSL nodes import.
$(VENV)/old-pylsl: $(VENV)/.created
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps --upgrade \
		--target $@ pylsl==1.16.2
	@touch $@

$(VENV)/.created:
	@for python in $(if $(PYTHON),"$(PYTHON)",$(CANDIDATES)); do \
		if "$$python" -c '$(SUITABLE)' 2>/dev/null; then \
			echo "Making $(VENV) with $$("$$python" --version)"; \
			"$$python" -m venv $(VENV) && touch $@; exit; \
		fi; \
	done; \
	echo "Found no Python 3.10 to 3.12 with venv (on Debian: python3-venv)." \
		"Install one, or name it: make PYTHON=/path/to/python" >&2; \
	exit 1

$(VENV)/.base: $(VENV)/.created setup.cfg setup.py $(wildcard timeflux_emgorient/compiled/*.[ch])
	@echo "Installing into $(VENV). The first time takes a minute or two."
	@$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	@touch $@

$(VENV)/.test $(VENV)/.dev: $(VENV)/.%: $(VENV)/.base
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[$*]"
	@touch $@
