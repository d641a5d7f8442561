PYTHON ?= python3
BIN := .venv/bin
LOWEST := .venv/lowest
TESTS ?= --numprocesses 2 --dist worksteal
INSTALL := $(BIN)/pip install --quiet --constraint constraints.txt

.PHONY: run reproduce benchmark docs test test-lowest check-results renew-results

run: .venv/installed
	$(BIN)/lte-uplink compare paper --combiners none,sg:2,joint:2,svd
	$(BIN)/lte-uplink compare lte

reproduce: .venv/installed
	$(BIN)/lte-uplink reproduce

benchmark: .venv/installed
	$(BIN)/lte-uplink benchmark

docs: .venv/installed-docs
	rm -rf build/site
	$(BIN)/python -m docs.site build/site

test: .venv/installed-test
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(BIN)/pytest $(TESTS)

check-results: .venv/installed-test
	$(BIN)/python -m experiments.pins $(PINS)

renew-results: .venv/installed-test
	$(BIN)/python -m experiments.pins --renew $(PINS)

test-lowest: $(LOWEST)/installed
	NUMBA_CACHE_DIR=$(abspath $(LOWEST))/numba $(LOWEST)/bin/python -m pytest $(TESTS)

# Every lower bound in pyproject.toml, exactly. PyTorch and the test tools are borrowed from the usual
# environment, which comes later on the path.
SITE := -c "import sysconfig; print(sysconfig.get_path('purelib'))"
$(LOWEST)/installed: pyproject.toml .venv/installed-test
	$(BIN)/python -m venv --clear --without-pip $(LOWEST)
	$(BIN)/python $(SITE) > "$$($(LOWEST)/bin/python $(SITE))/borrowed.pth"
	sed -nE 's/^[^#]*"([a-z0-9-]+)(\[[a-z]+\])?>=([0-9.]+).*/\1==\3/p' pyproject.toml > $(LOWEST)/bounds.txt
	$(LOWEST)/bin/python -m pip install --quiet --no-compile --constraint $(LOWEST)/bounds.txt --editable '.[dask]'
	touch $@

# PyTorch goes first, at the tested version. Where pip offers only a CUDA build of several gigabytes,
# set TORCH_INDEX to PyTorch's index of CPU builds.
TORCH_INDEX ?=
UNSUPPORTED = $(shell $(PYTHON) .ci/unsupported.py 2>/dev/null || echo "$(PYTHON) does not run: name Python 3.11 to 3.14, as in PYTHON=python3.12")
.venv/installed: pyproject.toml constraints.txt
	$(if $(UNSUPPORTED),$(error $(UNSUPPORTED)))
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-deps torch==2.13.0 $(if $(TORCH_INDEX),--index-url $(TORCH_INDEX))
	$(INSTALL) --editable .
	$(BIN)/python -m compileall -q lte_uplink channels receivers experiments
	touch $@

.venv/installed-docs: .venv/installed
	$(INSTALL) --editable '.[docs]'
	touch $@

.venv/installed-test: .venv/installed
	$(INSTALL) --editable '.[test]'
	touch $@
