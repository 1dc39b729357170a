PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal

.PHONY: run test test-all lowest quick lint bench docs site

run: .venv/.run
	$(BIN)/gossipsim run scenarios/median_geometric.yaml

test: .venv/.test
	$(PYTEST) -m "not long"

test-all: test lowest
	$(PYTEST) -m long

lowest: | $(BIN)/pip
	tests/lowest-versions

quick: .venv/.test
	$(PYTEST) -m "not slow"

lint: .venv/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: .venv/.bench
	$(BIN)/python benchmarks/run.py --write

docs: .venv/.test
	$(BIN)/python docs/make_reference.py
	$(BIN)/python docs/make_pictures.py

site: .venv/.site
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning --conf-dir docs . site
	cp site/README.html site/index.html
	@echo "Open site/index.html in a browser."

$(BIN)/pip:
	$(PYTHON) -m venv .venv

.venv/.run: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	touch $@

# One stamp for each extra in pyproject.toml.
.venv/.%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@
