PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
COMPILE := $(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate pyproject.toml

.PHONY: demo test install lint generate lock

demo: $(VENV)/.run
	@$(BIN)/osgp-ws demo $(ARGS)

test: $(VENV)/.test
	$(BIN)/pytest -n 3 $(ARGS)

install: $(VENV)/.run

lint: $(VENV)/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIN)/python tools/generate.py --check

generate: $(VENV)/.dev
	$(BIN)/python tools/generate.py

lock: $(VENV)/.dev
	$(COMPILE) --all-extras -o constraints.txt

$(BIN)/pip:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.run: pyproject.toml constraints.txt | $(BIN)/pip
	@echo "Installing osgp-ws into $(VENV)"
	@$(BIN)/pip install -qq -c constraints.txt -e .
	@touch $@

$(VENV)/.test: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install -qq -c constraints.txt -e '.[test]'
	@touch $@ $(VENV)/.run

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install -qq -c constraints.txt -e '.[test,dev]'
	@touch $@ $(VENV)/.test $(VENV)/.run
