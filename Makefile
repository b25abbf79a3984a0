# Each target sets up what it needs in a local virtual environment.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
DEVICE = gpu

.PHONY: demo test test-slow test-notebooks test-thesis test-gpu lab lint bench reports

demo: $(VENV)/.installed
	$(BIN)/ecgjax demo

test: $(VENV)/.installed-dev
	$(BIN)/pytest -n 2 --dist loadfile

test-slow: $(VENV)/.installed-dev
	$(BIN)/pytest -n 2 --dist loadfile -m '(slow or real_data) and not notebook and not thesis' tests

test-notebooks: $(VENV)/.installed-dev
	$(BIN)/pytest -n 2 --dist loadfile -m notebook tests

test-thesis: $(VENV)/.installed-dev
	$(BIN)/pytest -m thesis tests

# Compiling takes most of the time, so several processes share the GPU. DEVICE=cpu tries it without.
test-gpu: $(VENV)/.installed-dev
	env -u ECGJAX_DATA ECGJAX_TEST_DEVICE=$(DEVICE) XLA_PYTHON_CLIENT_PREALLOCATE=false \
		$(BIN)/pytest -n auto --maxprocesses 8 -m gpu tests/test_gpu.py
	env -u ECGJAX_DATA $(BIN)/python benchmarks/throughput.py $(DEVICE)

lab: $(VENV)/.installed
	$(BIN)/jupyter lab --notebook-dir notebooks notebooks/start_here.ipynb

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.installed-dev
	@printf '| Work | ecgjax | Beside | Ratio |\n| --- | --- | --- | --- |\n'
	@for name in holter short_records quality electrogram augmentation training loading; do \
		$(BIN)/python benchmarks/$$name.py || exit 1; done
	@JAX_NUM_CPU_DEVICES=2 PJRT_NPROC=1 $(BIN)/python benchmarks/training.py

# Hours on a CPU; run it again to go on. It keeps every table, and the figures that a page shows.
reports: $(VENV)/.installed-dev
	$(BIN)/ecgjax report all fine_tuning -p profile standard --out out
	@for page in reports/*/README.md; do \
		kept=$${page%/*}; made=out/$${kept#*/}; \
		rm -f $$kept/tables/* $$kept/figures/*; cp $$made/tables/*.csv $$kept/tables/; \
		for figure in $$(grep -o 'figures/[^)]*[.]png' $$page); do \
			cp $$made/$$figure $$kept/figures/ || exit 1; done; done

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "ecgjax needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable '.[dev]'
	touch $(VENV)/.installed $@
