# Needs only Python (3.11 to 3.13) and make; docs/how-to/install.md does without make.
# Pass overrides as: make run ARGS="site.budget=25e6"
PYTHON ?= python3
UV := .tools/bin/uv
BIN := .venv/bin
LOWEST := .tools/lowest

.PHONY: run test test-lowest lint docs benchmark install lock

run: install
	$(BIN)/campuszero $(ARGS)

test: install
	$(BIN)/pytest -n 2 --dist loadfile $(ARGS)

# The tests, with the oldest release of each library that pyproject.toml allows.
test-lowest: $(UV)
	$(UV) venv --quiet --clear --python $(PYTHON) $(LOWEST)
	$(UV) pip install --quiet --python $(LOWEST) --resolution lowest-direct --all-extras -r pyproject.toml
	$(UV) pip install --quiet --python $(LOWEST) --group dev --editable .
	NUMBA_CACHE_DIR=$(abspath $(LOWEST))/numba $(LOWEST)/bin/pytest -n 2 --dist loadfile $(ARGS)

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: install
	$(BIN)/python docs/generate.py
	$(BIN)/mkdocs build --strict

benchmark: install
	$(UV) pip install --quiet --python .venv --group peers
	$(BIN)/python -m benchmarks.speed $(ARGS)

install: .venv/installed

lock: $(UV)
	$(UV) pip compile --quiet --universal --generate-hashes --no-header --python-version 3.11 \
		--all-extras --group dev pyproject.toml --output-file requirements.lock

.venv/installed: requirements.lock pyproject.toml | $(UV)
	$(UV) venv --quiet --allow-existing --python $(PYTHON) .venv
	$(UV) pip sync --quiet --python .venv requirements.lock
	$(UV) pip install --quiet --python .venv --no-deps --editable .
	touch $@

$(UV):
	$(PYTHON) -m pip install --quiet --target .tools uv
