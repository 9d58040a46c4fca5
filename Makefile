PYTHON ?= python3
VENV ?= .venv
EXTRA = dev
# The folder of real data that benchmarks read; docs/figures.md says what it holds.
DATA ?= ../shared/data
BIN = $(VENV)/bin

.PHONY: demo docs test test-libraries lint test-lowest wheel bench

demo: $(VENV)/installed  ## Fit a wave, compare SIR with SIRV, count deaths averted and forecast; all on one page
	$(BIN)/sirvfit fit data/simulated_wave.csv --model sirv --out out/fit
	$(BIN)/sirvfit compare data/simulated_wave.csv --models sir,sirv --out out/comparison
	$(BIN)/sirvfit compare data/simulated_ages/deaths.csv --vaccinations data/simulated_ages/vaccinations.csv --ages data/simulated_ages/population.csv --models sir,sirv --by-age --out out/ages
	$(BIN)/sirvfit impact data/simulated_ages/deaths.csv --vaccinations data/simulated_ages/vaccinations.csv --ages data/simulated_ages/population.csv --contacts data/simulated_ages/contacts.csv --disease covid-19 --out out/impact
	$(BIN)/sirvfit forecast data/cholera_england_1849.csv --country England --population 17.5e6 --disease cholera --as-of 1849-09-22 --incomplete 0 --out out/forecast
	$(BIN)/sirvfit report out/fit out/comparison out/ages out/impact out/forecast --out out

docs: $(VENV)/installed  ## Write the reference pages, and build the site in site/
	$(BIN)/python docs/tools/reference.py
	$(BIN)/mkdocs build --strict

test: $(VENV)/installed  ## Run the tests
	$(BIN)/pytest -n 2 --dist loadgroup $(PYTEST)

test-libraries: $(VENV)/installed  ## Run the quick tests that lean most on PyMC, ArviZ, pandas and the saved format
	$(BIN)/pytest -n 2 --dist loadgroup tests/data tests/model/test_builder.py tests/model/test_compat.py \
		tests/model/test_pymc.py tests/inference/test_diagnostics.py tests/analysis/fit/test_storage.py \
		tests/released/test_log_densities.py tests/released/test_stored.py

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
