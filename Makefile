PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
COMPILE := $(BIN)/uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate pyproject.toml

.PHONY: demo test slow coverage interop recipes fleet chaos fuzz bench packaging sbom deployment picture install lint generate lock

demo: $(VENV)/.run
	@$(BIN)/osgp-ws demo $(ARGS)

test: $(VENV)/.test
	$(BIN)/pytest -n 3 --dist worksteal -m 'not slow' $(ARGS)

slow: $(VENV)/.test
	$(BIN)/pytest -n 3 --dist worksteal -m slow $(ARGS)

# Those two judge the tests. Measuring slows them, so here only the figure can fail.
coverage: $(VENV)/.test
	rm -rf build/coverage && mkdir -p build/coverage
	-COVERAGE_PROCESS_START=$(CURDIR)/pyproject.toml COVERAGE_ROOT=$(CURDIR) \
		$(BIN)/pytest -q -n 3 --dist worksteal --tb=line -r f $(ARGS)
	$(BIN)/coverage combine -q
	$(BIN)/coverage report

install: $(VENV)/.run

# Needs Java with wsimport, PHP with its SOAP extension, Node.js and Chromium.
interop: $(VENV)/.test
	npm install --prefix tests/interop --no-package-lock --no-audit --no-fund --silent
	$(BIN)/pytest tests/interop/check_clients.py tests/interop/check_samples.py tests/interop/check_sign_in.py

recipes: $(VENV)/.dev
	$(BIN)/pytest tests/check_recipes.py

fleet: $(VENV)/.test
	$(BIN)/pytest -s tests/rollout/check_fleet.py $(ARGS)

chaos: $(VENV)/.test
	$(BIN)/python -m tests.chaos.run $(ARGS)

fuzz: $(VENV)/.test
	$(BIN)/pip install -qq 'atheris>=3,<4'
	mkdir -p build/fuzz
	$(BIN)/python -m tests.fuzzing.run build/fuzz -artifact_prefix=build/ -max_total_time=600 $(ARGS)

bench: $(VENV)/.test
	$(BIN)/python -m benchmarks $(ARGS)

# Needs root, debootstrap and systemd-nspawn; for the container's files also iproute2, socat, curl and micromamba.
deployment: $(VENV)/.test
	$(BIN)/pytest tests/deploy/check_host.py tests/deploy/check_container.py $(ARGS)

picture: $(VENV)/.test
	$(BIN)/python -m tests.console.picture

packaging: sbom $(VENV)/.test
	$(BIN)/pytest -q tests/check_sbom.py
	tools/check-packaging $(PYTHON)

sbom: $(VENV)/.sbom
	$(BIN)/python tools/sbom.py $(firstword $(PYTHON)) build/osgp-ws.cdx.json

lint: $(VENV)/.dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/complexipy --failed --plain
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

$(VENV)/.sbom: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install -qq -c constraints.txt -e '.[sbom]'
	@touch $@ $(VENV)/.run

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install -qq -c constraints.txt -e '.[test,dev]'
	@touch $@ $(VENV)/.test $(VENV)/.run
