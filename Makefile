# Each target sets up what it needs in .venv. Choose the interpreter with `make PYTHON=python3.12 ...`.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo test lint portability benchmark

demo: .venv/has-base
	$(BIN)/asr demo

# Three workers for two cores, since the tests of microphones and browsers mostly wait.
test: .venv/has-dev
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n 3 --dist worksteal

lint: .venv/has-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

portability: .venv/has-dev
	PATH="$(CURDIR)/$(BIN):$$PATH" bash .ci/portability

benchmark: .venv/has-base
	$(BIN)/python benchmarks/headline.py $(TASKS) $(if $(SOURCES),--sources "$(SOURCES)")

# pip is the last thing that venv installs, so a set-up that failed half-way is done again.
$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(not (3, 11) <= sys.version_info < (3, 14))' || { \
		echo "asr needs Python 3.11 to 3.13, and '$(PYTHON)' is another or missing." \
			"Name one: make PYTHON=python3.12 $(MAKECMDGOALS)" >&2; exit 1; }
	$(PYTHON) -m venv .venv

.venv/has-base: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --disable-pip-version-check --editable .
	@touch $@

.venv/has-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --disable-pip-version-check --editable '.[dev]'
	@touch $@ .venv/has-base
