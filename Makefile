# Each target sets up what it needs in .venv. `make serve ARGS="--port 8001"` passes options on.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: serve test bench lint openapi dev

serve: $(VENV)/.runtime
	exec $(BIN)/optiharvest serve $(ARGS)

test: dev
	$(BIN)/pytest --numprocesses 3 --dist loadfile $(ARGS)

bench: $(VENV)/.bench
	$(BIN)/python -m benchmarks.speed $(ARGS)

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

openapi: dev
	$(BIN)/python -m service.openapi > openapi/openapi.json.new
	mv openapi/openapi.json.new openapi/openapi.json
	$(BIN)/python -m optiharvest.generate

dev: $(VENV)/.dev

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev,cluster]'
	touch $@ $(VENV)/.runtime

$(VENV)/.bench: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[bench]'
	touch $@ $(VENV)/.runtime
