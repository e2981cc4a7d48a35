PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test examples lint docs pages benchmark validation cluster

demo: $(VENV)/installed
	$(BIN)/xdrought demo --overwrite -o xdrought-demo

test: $(VENV)/installed-test
	$(BIN)/pytest --numprocesses 2 --dist loadgroup

examples: $(VENV)/installed-test
	$(BIN)/pytest --numprocesses 2 --dist loadgroup -m "examples or slow"

lint: $(VENV)/installed-test $(VENV)/installed-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

docs: $(VENV)/installed-docs
	$(BIN)/sphinx-build --quiet --fresh-env --fail-on-warning docs build/site

pages: $(VENV)/installed
	MPLBACKEND=Agg $(BIN)/python docs/running.py

benchmark: $(VENV)/installed-benchmark
	for name in indices further files districts tracking reading daily modes synthesis release growth planning outlook events startup; do $(BIN)/python benchmarks/$$name.py || exit; done

validation: $(VENV)/installed-benchmark
	for name in peers generator kriging periods outlooks forecasts curves design planning warming successive change; do $(BIN)/python benchmarks/validation/$$name.py || exit; done

cluster: $(VENV)/installed-cluster
	$(BIN)/python benchmarks/cluster.py

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/installed-%: $(VENV)/installed
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
