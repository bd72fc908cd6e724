PYTHON ?= python3
BIN := .venv/bin
# Node.js is optional: without it, the JavaScript checks and tests say that they were skipped.
NODE_TOOLS := $(if $(shell command -v npm),node_modules/.package-lock.json)

.PHONY: setup bytecode demo studio quick test bench faults soak deploy-test diffusers-test check format clients lock

setup: .venv/.installed

.venv/.installed: requirements-dev.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(0 if sys.version_info >= (3, 11) else "Multitake needs Python 3.11 or later. Name one: make PYTHON=python3.12")'
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --requirement requirements-dev.txt
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@

node_modules/.package-lock.json: package-lock.json
	npm ci --no-audit --no-fund

studio: setup
	$(BIN)/multitake serve

demo: setup
	$(BIN)/multitake generate samples/lighthouse.png --prompt "lighthouse at sunset" -n 4 --out takes

# A pass through each feature, and the checks that a new route, field or setting must satisfy.
QUICK := tests/core tests/catalog tests/compatibility tests/client/test_coverage.py \
	tests/client/test_generated.py \
	tests/accounts/test_limits.py tests/docs/test_links.py tests/docs/test_reference.py \
	tests/events/test_socket.py tests/generations/test_control.py \
	tests/generations/test_generating.py \
	tests/generations/test_transitions.py tests/input/test_limits_table.py \
	tests/media/imaging/test_decoding.py tests/providers/test_descriptors.py \
	tests/providers/test_model_table.py \
	tests/shots/test_takes.py tests/tenancy/test_routes.py tests/workflows/test_graphs.py

quick: setup
	$(BIN)/pytest --numprocesses 2 --dist loadfile --quiet $(QUICK)

# The tests start hundreds of processes. Under PYTHONDONTWRITEBYTECODE, which many images set, each
# would compile the project again.
bytecode: setup
	$(BIN)/python -m compileall -q app.py chalicelib clients/python tests

# On two cores, the third worker uses the time in which another only waits.
test: bytecode $(NODE_TOOLS)
	$(BIN)/pytest --numprocesses 3 --dist loadfile --no-loadscope-reorder

# Options go in SOAK, as in: make soak SOAK="--slots 500 --seed 7"
soak: setup
	$(BIN)/python -m tests.soak $(SOAK)

bench/node_modules/.package-lock.json: bench/package-lock.json
	npm ci --prefix bench --no-audit --no-fund

bench: setup bench/node_modules/.package-lock.json
	$(BIN)/python -m bench

faults: setup
	$(BIN)/python -m tests.faults

deploy-test: bytecode .venv-ministack/.installed
	$(BIN)/pytest --confcutdir tests/deployed tests/deployed

# ministack pins a botocore of its own, so it cannot share the project's environment.
.venv-ministack/.installed: tests/deployed/ministack.txt | setup
	$(BIN)/python -m venv --clear --without-pip .venv-ministack
	$(BIN)/python -m pip --python .venv-ministack/bin/python install --quiet --no-compile --requirement $<
	touch $@

# The libraries' own deprecation warnings are not ours to mend.
diffusers-test: .venv-diffusers/.installed
	.venv-diffusers/bin/pytest -W ignore --confcutdir tests/pipelines tests/pipelines

# torch is too large for the project's environment.
.venv-diffusers/.installed: tests/pipelines/requirements.txt pyproject.toml
	test -x .venv-diffusers/bin/python || $(PYTHON) -m venv .venv-diffusers
	.venv-diffusers/bin/python -m pip install --quiet --no-compile --requirement $< --editable '.[diffusers]'
	touch $@

check: setup $(NODE_TOOLS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(if $(NODE_TOOLS),npm run --silent check,@echo "Skipped tsc and Prettier: they need Node.js.")

format: setup $(NODE_TOOLS)
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .
	$(if $(NODE_TOOLS),npm run --silent format)

clients: setup
	$(BIN)/python -m scripts.client_types

LOCK := $(BIN)/uv pip compile --quiet --no-header --no-annotate

lock:
	$(LOCK) --universal --python-version 3.11 \
		pyproject.toml --group dev --output-file requirements-dev.txt
	$(LOCK) --python-platform linux --python-version 3.12 \
		--group lambda --constraint requirements-dev.txt --output-file requirements.txt
	$(LOCK) --universal --python-version 3.11 \
		tests/deployed/ministack.in --output-file tests/deployed/ministack.txt
