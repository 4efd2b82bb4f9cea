PYTHON ?= python3
BIN := .venv/bin

# The tests start Python hundreds of times, and each start would compile the source and spin up BLAS threads anew.
unexport PYTHONDONTWRITEBYTECODE
export OPENBLAS_NUM_THREADS := 1

.PHONY: demo test test-slow lint docs reports

demo: .venv/runtime
	$(BIN)/gridproof demo

test: .venv/dev
	$(BIN)/pytest -n 3 --dist worksteal -m "not slow"

test-slow: .venv/dev
	$(BIN)/pytest -n 4 --dist worksteal -m slow

lint: .venv/dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/runtime
	$(BIN)/gridproof list --markdown > docs/checks.md
	$(BIN)/python -m gridproof_vectors.iec60870.page > docs/iec60870-elements.md

reports: .venv/dev
	$(BIN)/python reports/publish.py

.venv/runtime: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable .
	touch $@

.venv/dev: .venv/runtime
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@
