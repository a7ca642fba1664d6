PYTHON ?= python3
BIN := .venv/bin
DEMO ?= demo-workspace
PORT ?= 8080

.PHONY: cluster-test wheel try-installs bench faults install demo serve test lint format docs pins

install: .venv/.installed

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

demo: install
	@$(BIN)/seisync demo $(DEMO) --replace

serve: install
	@test -f $(DEMO)/seisync.toml || $(BIN)/seisync demo $(DEMO)
	@$(BIN)/seisync serve -w $(DEMO) --port $(PORT)

test: install
	$(BIN)/pytest -n 2 --dist loadfile --no-loadscope-reorder --durations 12

# The fault and property tests again, with far more trials than CI has time for.
faults: install
	SEISYNC_KILLS=50 SEISYNC_HISTORIES=5 $(BIN)/pytest -n 2 -rP --show-capture=stdout tests/faults

bench: install .venv/splink
	$(BIN)/python -m benchmarks $(PARTS)

.venv/splink:
	$(PYTHON) -m venv $@ && $@/bin/python -m pip install --quiet splink==5.0.0 duckdb==2.0.1 || (rm -rf $@; false)

cluster-test: install
	$(BIN)/pytest tests/deployment

wheel: install
	.ci/wheel

try-installs: install
	PYTHON=$(abspath $(BIN))/python deploy/try-installs

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

format: install
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .

docs: install
	PYTHONUTF8=1 $(BIN)/seisync layers --markdown > docs/data-dictionary.md
	PYTHONUTF8=1 $(BIN)/seisync evaluation tables --markdown > docs/evaluation-tables.md
	$(BIN)/python -m seisync.evaluation.rules.reference docs/evaluation-rules.md

messages: install
	$(BIN)/python -m seisync.language.extraction

pins:
	$(BIN)/uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --all-extras \
		--generate-hashes --no-header --no-annotate -o requirements.txt
