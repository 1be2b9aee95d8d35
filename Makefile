PYTHON ?= python3
DEMO := .venv-demo
DEV := .venv

.PHONY: demo test lint bench clean

# Flags for the server go in ARGS: make demo ARGS="--port 9000"
demo: $(DEMO)/installed
	$(DEMO)/bin/thor demo $(ARGS)

test: $(DEV)/installed
	$(DEV)/bin/pytest --numprocesses auto --maxprocesses 4 --dist loadfile $(ARGS)

lint: $(DEV)/installed
	$(DEV)/bin/ruff check .
	$(DEV)/bin/ruff format --check .
	$(DEV)/bin/mypy
	$(DEV)/bin/lint-imports

bench: $(DEV)/installed
	$(DEV)/bin/python -m benchmarks $(ARGS)

clean:
	rm -rf $(DEMO) $(DEV)

$(DEMO)/installed: pyproject.toml
	$(PYTHON) -m venv $(DEMO)
	$(DEMO)/bin/pip install --quiet --editable .
	touch $@

$(DEV)/installed: pyproject.toml
	$(PYTHON) -m venv $(DEV)
	$(DEV)/bin/pip install --quiet --editable '.[dev]'
	touch $@
