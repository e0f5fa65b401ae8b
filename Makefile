PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint fuzz bench clean

demo: $(VENV)/.product
	$(BIN)/adl-gateway demo $(ARGS)

test: $(VENV)/.test
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(ARGS)

lint: $(VENV)/.test $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

fuzz: $(VENV)/.fuzz
	$(BIN)/python -m fuzz $(ARGS)

bench: $(VENV)/.test $(VENV)/pycsw/.installed
	$(BIN)/python -m benchmarks --pycsw $(VENV)/pycsw/bin/python $(ARGS)

clean:
	rm -rf $(VENV) dist .mypy_cache .ruff_cache .pytest_cache .import_linter_cache .hypothesis

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed; try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.test $(VENV)/.lint $(VENV)/.fuzz: $(VENV)/.%: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[$*]'
	@touch $@

# pycsw needs an older SQLAlchemy than we do, so it has an environment of its own.
$(VENV)/pycsw/.installed: | $(BIN)/pip
	$(PYTHON) -m venv $(VENV)/pycsw
	$(VENV)/pycsw/bin/pip install --quiet --disable-pip-version-check pycsw==2.6.2 'sqlalchemy<2' 'setuptools<70'
	@touch $@
