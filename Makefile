PYTHON ?= python3
SCRIPTS := $(if $(filter Windows_NT,$(OS)),Scripts,bin)

.PHONY: demo test test-slow lint

demo: .venv-demo/installed
	.venv-demo/$(SCRIPTS)/score --demo
	.venv-demo/$(SCRIPTS)/score report --demo --output data/demo-report.html

test: .venv-test/installed
	.venv-test/$(SCRIPTS)/python -m pytest --numprocesses auto -m "not slow"

test-slow: .venv-test/installed
	.venv-test/$(SCRIPTS)/python -m pytest --numprocesses auto -m slow

lint: .venv-test/installed
	.venv-test/$(SCRIPTS)/ruff check .
	.venv-test/$(SCRIPTS)/ruff format --check .
	.venv-test/$(SCRIPTS)/mypy
	.venv-test/$(SCRIPTS)/lint-imports --no-cache

.venv-demo/installed: pyproject.toml
	$(PYTHON) -m venv .venv-demo
	.venv-demo/$(SCRIPTS)/python -m pip install --quiet --editable .
	touch $@

.venv-test/installed: pyproject.toml
	$(PYTHON) -m venv .venv-test
	.venv-test/$(SCRIPTS)/python -m pip install --quiet --editable ".[dev]"
	touch $@
