PYTHON ?= python3
TORCH ?= torch==2.13.0
BIN := .venv/bin

.PHONY: audit test test-heavy test-oldest lint docs benchmark figures

audit: .venv/.installed
	$(BIN)/qsig-attack audit

test: .venv/.installed-dev
	$(BIN)/pytest -q -n 2 --dist loadfile

# Slow tests, and those that need torch, Braket or IonQ. Braket and dask cannot share an environment.
test-heavy: .venv-heavy/.installed .venv-braket/.installed
	.venv-heavy/bin/pytest -q -n 2 -m heavy -k "not braket and not ionq"
	.venv-braket/bin/pytest -q -m heavy -k "braket or ionq" tests/devices

# Every ">=" in pyproject.toml becomes "==", so each stated lower bound is what gets tested.
test-oldest:
	$(PYTHON) -m venv --clear .venv-oldest
	grep -oE '"[a-z0-9-]+>=[0-9.]+' pyproject.toml | tr -d '"' | sed 's/>=/==/' > .venv-oldest/pins.txt
	.venv-oldest/bin/pip install -q --disable-pip-version-check -c .venv-oldest/pins.txt -e ".[dev]"
	.venv-oldest/bin/pytest -q -n 2 --dist loadfile

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/.installed-docs
	$(BIN)/sphinx-build -q -E -W -c docs/site -d build/doctrees . build/site

figures: .venv/.installed
	for script in experiments/plot_*.py; do $(BIN)/python $$script || exit 1; done

# toqito pins its own numpy and cvxpy, so the benchmark gets an environment of its own.
benchmark: .venv-bench/.installed .venv/.installed-dev
	.venv-bench/bin/python experiments/benchmark.py --qiskit-python $(BIN)/python $(SECTIONS)

.venv/.installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q --disable-pip-version-check -e .
	touch $@

.venv/.installed-dev: .venv/.installed
	$(BIN)/pip install -q --disable-pip-version-check -e ".[dev]"
	touch $@

.venv/.installed-docs: .venv/.installed
	$(BIN)/pip install -q --disable-pip-version-check --no-compile -e ".[docs]"
	touch $@

.venv-bench/.installed: pyproject.toml
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/pip install -q --disable-pip-version-check -e ".[bench]"
	touch $@

.venv-heavy/.installed: pyproject.toml
	$(PYTHON) -m venv .venv-heavy
	.venv-heavy/bin/pip install -q --disable-pip-version-check --no-compile "$(TORCH)" -e ".[dev]"
	touch $@

.venv-braket/.installed: pyproject.toml
	$(PYTHON) -m venv .venv-braket
	.venv-braket/bin/pip install -q --disable-pip-version-check --no-compile pytest hypothesis -e ".[braket,ionq,qiskit]"
	touch $@
