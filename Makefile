PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
DEV_INSTALLED := .venv/.dev-installed
TYPESCRIPT := examples/clients/typescript

# The tests start hundreds of interpreters, and each would compile our source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test pytest lint bench soak openapi lock

run: $(INSTALLED)
	$(BIN)/boxnewton serve $(ARGS)

test:
	$(MAKE) --no-print-directory -j2 lint pytest

# The tests keep every core busy, so OpenBLAS's own threads would only spin. ARGS=-n0 runs one by one.
pytest: $(DEV_INSTALLED) $(TYPESCRIPT)/node_modules
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -n auto --dist worksteal $(ARGS)

lint: $(DEV_INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

bench: $(DEV_INSTALLED)
	$(BIN)/python -m benchmarks $(ARGS)

soak: $(DEV_INSTALLED)
	$(BIN)/python -m benchmarks soak streams greedy

openapi: $(INSTALLED)
	$(BIN)/python -m app.api.application > openapi/openapi.json
	$(BIN)/python -m app.api.client_records

# Needs uv. Keeps the pins that still fit; ARGS=--upgrade moves them.
lock:
	uv pip compile -q --universal --no-header --no-annotate --python-version 3.11 $(ARGS) \
		--extra postgres pyproject.toml -o requirements.lock
	uv pip compile -q --universal --no-header --no-annotate --python-version 3.11 $(ARGS) \
		--all-extras -c requirements.lock pyproject.toml -o requirements-dev.lock

$(INSTALLED): pyproject.toml requirements.lock
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint requirements.lock --editable .
	touch $@

$(DEV_INSTALLED): $(INSTALLED) requirements-dev.lock
	$(BIN)/pip install --quiet --requirement requirements-dev.lock
	touch $@

$(TYPESCRIPT)/node_modules: $(TYPESCRIPT)/package-lock.json
	if command -v npm >/dev/null; then cd $(TYPESCRIPT) && npm ci --no-audit --no-fund; fi
