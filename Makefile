PYTHON ?= python3
BIN := .venv/bin
DEMO ?= demo-workspace
PORT ?= 8080
# A file's tests share fixtures, and tests/conftest.py puts the longest files first.
BY_FILE := --dist loadfile --no-loadscope-reorder

.PHONY: help install demo serve test test-fast faults bench model cluster-test wheel try-installs lint format docs manual messages pins

help: ## List these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "  make %-13s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

install: .venv/.installed ## Install the pinned dependencies and seisync into .venv

# uv is only for speed. It does not read pip's mirror settings, so pip takes over where it fails.
.venv/.installed: requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "seisync needs Python 3.11 or later: make PYTHON=python3.11")'
	@echo "Installing into .venv (about a minute the first time)"
	@test -x $(BIN)/python || $(PYTHON) -m venv .venv
	@$(BIN)/python -m pip install --quiet uv
	@$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -r requirements.txt \
		|| $(BIN)/python -m pip install -r requirements.txt
	@$(BIN)/python -m pip install --quiet --no-deps --editable .
	@$(BIN)/python -m compileall -q etl
	@touch $@

demo: install ## Build the synthetic demo workspace in DEMO
	@$(BIN)/seisync demo $(DEMO) --replace

serve: install ## Serve Airflow and the pages for DEMO on PORT
	@test -f $(DEMO)/seisync.toml || $(BIN)/seisync demo $(DEMO)
	@$(BIN)/seisync serve -w $(DEMO) --port $(PORT)

# One worker more than CI has cores, since a test of a server spends much of its time waiting.
test: install ## Run every test, with PostgreSQL, Redis, Airflow and Chromium
	$(BIN)/pytest -n 3 $(BY_FILE) --durations 12

test-fast: install ## Run the tests that need no server or browser, but for the slowest
	$(BIN)/pytest -n 2 $(BY_FILE) -m "not (server or browser or slow)"

faults: install ## Run the fault and property tests with far more trials than CI has time for
	SEISYNC_KILLS=50 SEISYNC_HISTORIES=5 $(BIN)/pytest -n 2 -rP --show-capture=stdout tests/faults
	SEISYNC_HISTORIES=500 $(BIN)/pytest -n 2 tests/simulation
	SEISYNC_HISTORIES=20 $(BIN)/pytest -n 2 tests/pipeline/night/test_cache_changes_nothing.py

bench: install .venv/splink ## Run the benchmarks, or only those named in PARTS
	$(BIN)/python -m benchmarks $(PARTS)

model: install ## Rebuild the matching model from the labelled link cases, and score it
	$(BIN)/python -m benchmarks.matcher --write

.venv/splink:
	$(PYTHON) -m venv $@ && $@/bin/python -m pip install --quiet splink==5.0.0 duckdb==2.0.1 || (rm -rf $@; false)

cluster-test: install ## Run docker-compose.yml's services as processes, and test them
	$(BIN)/pytest tests/deployment

wheel: install ## Build the wheel, and run the demo from a clean install of it
	.ci/wheel

try-installs: install ## Try the documented ways of installing
	PYTHON=$(abspath $(BIN))/python deploy/try-installs

lint: install ## Check style, the order of imports between packages, and types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

format: install ## Reformat the code, and mend what ruff can
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

docs: install ## Regenerate the reference pages under docs/
	$(BIN)/python -m seisync.reference docs/reference

manual: install ## Build the manual as a site in seisync-manual/, and fail on a broken link
	$(BIN)/seisync manual --strict

messages: install ## Add new messages to zh.po, and list those that lack Chinese
	$(BIN)/python -m seisync.language.extraction

pins: ## Regenerate requirements.txt from pyproject.toml
	$(BIN)/uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --all-extras \
		--generate-hashes --no-header --no-annotate -o requirements.txt
