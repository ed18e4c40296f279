# These Pythons have wheels of everything. docs/install.md gives the same steps without make.
PYTHON ?= $(shell for python in python3.11 python3.12 python3.13 python3; do \
	$$python -c '' 2>/dev/null && break; done; echo $$python)
EXTRAS ?= nao,mocap,dashboard,cluster,train
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --no-compile --constraint constraints.txt
BENCHMARKS := $(filter-out benchmarks/common.py,$(wildcard benchmarks/*.py))
export OPENBLAS_NUM_THREADS := 1

.PHONY: demo install test compile lint format bench docs site check-wheel check-systems clean

demo: install
	$(BIN)/pitchlab run --noise real

install: .venv/installed

test: .venv/installed-dev
	@$(MAKE) --no-print-directory --jobs=2 lint compile
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

compile: install
	$(BIN)/pitchlab compile

lint: .venv/installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/installed-dev
	$(BIN)/ruff check --fix-only
	$(BIN)/ruff format

bench: .venv/installed-dev
	@for script in $(BENCHMARKS); do $(BIN)/python $$script || exit 1; done

docs: install
	$(BIN)/pitchlab settings --markdown > docs/settings.md

site: install
	$(PIP) --editable '.[site]'
	$(BIN)/python -m mkdocs build

check-wheel: .venv/installed-dev
	bash .ci/check-wheel

check-systems: .venv/installed-dev
	$(BIN)/mypy --platform win32 --cache-dir .mypy_cache/windows
	$(BIN)/python tools/check_wheels.py

clean:
	rm -rf .venv build dist *.egg-info .*_cache

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt tools/link_packages.py | $(BIN)/python
	@echo "Installing pitchlab into .venv"
	$(PIP) --editable .
	@$(BIN)/python tools/compile_bytecode.py
	@$(BIN)/python tools/link_packages.py
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt tools/link_packages.py | $(BIN)/python
	@echo "Installing pitchlab, its extras and the development tools into .venv"
	$(PIP) --editable '.[dev,$(EXTRAS)]'
	@$(BIN)/python tools/compile_bytecode.py
	@$(BIN)/python tools/link_packages.py
	@touch .venv/installed $@
