PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/pip install --quiet --constraint constraints.txt

.PHONY: run reproduce benchmark test

run: .venv/installed
	$(BIN)/lte-uplink compare --combiners none,sg:1,sg:2,sg:3,bb:2,joint:2,svd

reproduce: .venv/installed
	$(BIN)/lte-uplink reproduce

benchmark: .venv/installed
	$(BIN)/lte-uplink benchmark

test: .venv/installed-test
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo
	$(BIN)/pytest --numprocesses 2 --dist worksteal

# PyTorch goes first, at the tested version. Where pip offers only a CUDA build of several gigabytes,
# set TORCH_INDEX to PyTorch's index of CPU builds.
TORCH_INDEX ?=
.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-deps torch==2.13.0 $(if $(TORCH_INDEX),--index-url $(TORCH_INDEX))
	$(INSTALL) --editable .
	touch $@

.venv/installed-test: .venv/installed
	$(INSTALL) --editable '.[test]'
	touch $@
