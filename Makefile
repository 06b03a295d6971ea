PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
# The tests already use every core; threads inside NumPy would only fight them.
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest -n auto --dist worksteal

.PHONY: demo test test-slow lint docs bench setup

demo: setup
	$(BIN)/ofdmsync demo -o build/demo

test: setup
	$(PYTEST)

test-slow: setup
	$(PYTEST) -m slow

lint: $(VENV)/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/installed
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

bench: setup
	$(BIN)/python benchmarks/figures.py
	$(BIN)/python -m benchmarks.mutation

setup: $(VENV)/installed
	$(BIN)/ofdmsync tools install

$(VENV)/installed: pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed: run make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable '.[dev]'
	touch $@
