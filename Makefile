PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
# The tests start many processes, each of which would compile everything again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: install demo test lint faults bench

install: .venv/.has-runtime

demo: .venv/.has-runtime
	$(BIN)/basepoint demo $(ARGS)

test: .venv/.has-test
	$(BIN)/pytest --numprocesses 2 --dist loadfile $(ARGS)

lint: .venv/.has-test .venv/.has-lint
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python manage.py makemigrations --check --dry-run

# The fault tests of `make test`, with 200 kills in place of a few.
faults: .venv/.has-test
	$(BIN)/pytest tests/faults --kills 200 --capture no $(ARGS)

bench: .venv/.has-bench
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit("Basepoint needs Python 3.11 or later: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	$(PYTHON) -m venv .venv

.venv/.has-runtime: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Basepoint into .venv (a minute or two, once)"
	$(INSTALL) --editable .
	@$(BIN)/python -m compileall -q compliance config settlement
	@touch $@

.venv/.has-%: .venv/.has-runtime
	@echo "Installing the $* tools into .venv"
	$(INSTALL) --no-compile --editable '.[$*]'
	@touch $@
