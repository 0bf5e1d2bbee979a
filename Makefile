PYTHON ?= python3
BIN := .venv/bin

.PHONY: audit test test-oldest lint benchmark figures

audit: .venv/.installed
	$(BIN)/qsig-attack audit

test: .venv/.installed-dev
	$(BIN)/pytest -q -n 2 --dist loadfile

test-oldest: .venv/.installed
	$(BIN)/pip install -q --disable-pip-version-check uv
	$(BIN)/uv venv -q --clear --python $(BIN)/python .venv-oldest
	$(BIN)/uv pip install -q --python .venv-oldest --resolution lowest-direct -e ".[dev]"
	.venv-oldest/bin/pytest -q -n 2 --dist loadfile

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

figures: .venv/.installed
	for script in experiments/plot_*.py; do $(BIN)/python $$script || exit 1; done

# toqito pins its own numpy and cvxpy, so the benchmark gets an environment of its own.
benchmark: .venv-bench/.installed
	.venv-bench/bin/python experiments/benchmark.py

.venv/.installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q --disable-pip-version-check -e .
	touch $@

.venv/.installed-dev: .venv/.installed
	$(BIN)/pip install -q --disable-pip-version-check -e ".[dev]"
	touch $@

.venv-bench/.installed: pyproject.toml
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/pip install -q --disable-pip-version-check -e ".[bench]"
	touch $@
