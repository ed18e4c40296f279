# pybullet has wheels up to Python 3.11; a newer Python compiles it, which takes minutes.
PYTHON ?= $(shell python3.11 -c '' 2>/dev/null && echo python3.11 || echo python3)
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --constraint constraints.txt
BENCHMARKS := $(filter-out benchmarks/common.py,$(wildcard benchmarks/*.py))
export OPENBLAS_NUM_THREADS := 1

.PHONY: demo install test lint format bench docs site check-wheel clean

demo: install
	$(BIN)/pitchlab run --noise real

install: .venv/installed

test: lint
	$(BIN)/pitchlab compile
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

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

clean:
	rm -rf .venv build dist *.egg-info .*_cache

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt tools/link_packages.py | $(BIN)/python
	@echo "Installing pitchlab into .venv"
	$(PIP) --editable .
	@$(BIN)/python tools/link_packages.py
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt tools/link_packages.py | $(BIN)/python
	@echo "Installing pitchlab, its extras and the development tools into .venv"
	$(PIP) --editable '.[dev,nao,mocap,dashboard,cluster,train]'
	@$(BIN)/python tools/link_packages.py
	@touch .venv/installed $@
