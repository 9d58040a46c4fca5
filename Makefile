PYTHON ?= python3
VENV ?= .venv
EXTRA = dev
# The folder of real data that benchmarks read; docs/figures.md says what it holds.
DATA ?= ../shared/data
BIN = $(VENV)/bin

.PHONY: demo test lint test-lowest wheel bench

demo: $(VENV)/installed  ## Fit the bundled simulated country
	$(BIN)/sirvfit fit data/simulated_country.csv --out out/

test: $(VENV)/installed  ## Run the tests
	$(BIN)/pytest -n 2 --dist loadgroup $(PYTEST)

lint: $(VENV)/installed  ## Check style, types and the layers
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

test-lowest:  ## Run the tests on the oldest dependencies allowed (needs Python 3.11)
	$(PYTHON) -m venv .venv-lowest
	$(PYTHON) .ci/lowest.py > .venv-lowest/lowest.txt
	PIP_CONSTRAINT=$(CURDIR)/.venv-lowest/lowest.txt $(MAKE) test VENV=.venv-lowest EXTRA=test

wheel:  ## Install the wheel, and the last commit by its git URL, outside the checkout, and use each
	PYTHON=$(PYTHON) bash .ci/install-check

bench: $(VENV)/installed  ## Measure speed against Stan
	$(BIN)/pip install -q -e '.[bench]'
	$(BIN)/python benchmarks/speed.py $(DATA)

$(VENV)/installed: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install -q -e '.[$(EXTRA)]'
	touch $@
