PYTHON ?= python3
BIN := .venv/bin
# The test install leaves byte code to be written on first use, which is much quicker than writing all of it.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test pytest lint benchmark validation

demo: .venv/.installed
	$(BIN)/fastint run araim-lpv200 --overwrite --figure araim-lpv200.png

test: lint pytest

# With worksteal, a process takes neighbouring tests, which share fixtures and kernels, and none is left idle at the end.
pytest: .venv/.installed-dev
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal --durations 15

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: .venv/.installed
	$(BIN)/python -m benchmarks

validation: .venv/.installed
	$(BIN)/python -m benchmarks.validation

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "fastint needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

.venv/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --no-compile --editable '.[dev]'
	touch $@ .venv/.installed
