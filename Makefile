PYTHON ?= python3
BIN := .venv/bin
INSTALL := -m pip install --quiet --disable-pip-version-check

# The large environments are byte-compiled as they are used, which is far quicker than in full.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test kernels lint format browser bench clean

demo: .venv/installed
	$(BIN)/fancast forecast examples/us_employment.csv --horizon 6

test:
	$(MAKE) --jobs 3 --output-sync --no-print-directory browser lint kernels
	$(BIN)/pytest --numprocesses auto --dist worksteal --quiet

# Compiled beside the linters, so that the test workers do not each compile the same ones.
kernels: .venv/installed-dev
	$(BIN)/fancast forecast examples/us_employment.csv --series Construction >/dev/null

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports
	$(BIN)/mypy

format: .venv/installed-dev
	$(BIN)/ruff check --fix .
	$(BIN)/ruff format .
	$(BIN)/python docs/reference.py

# The reports are tested in Chromium. Where none can be had, those tests skip and say so.
browser: .venv/installed-dev
	@command -v chromium >/dev/null \
		|| { [ "$$(id -u)" = 0 ] && apt-get update -qq && apt-get install -y -qq chromium >/dev/null; } \
		|| $(BIN)/playwright install chromium \
		|| echo "Chromium could not be installed."

# `make bench NAME=arima_m3` runs another script from benchmarks/. The peers hold back numba's
# version, so they have their own environment and kernel cache.
NAME ?= ets_m3
bench: .venv-bench/installed
	NUMBA_CACHE_DIR=.venv-bench/kernels .venv-bench/bin/python benchmarks/$(NAME).py $(ARGS)

clean:
	rm -rf .venv .venv-bench .*_cache

.venv/installed: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python $(INSTALL) --editable .
	touch $@

.venv/installed-dev: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python $(INSTALL) --no-compile --editable ".[dev]"
	touch .venv/installed $@

.venv-bench/installed: pyproject.toml
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/python $(INSTALL) --no-compile --editable ".[benchmarks,dask,econometrics,sklearn]"
	touch $@
