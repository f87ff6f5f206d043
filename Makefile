PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest -n auto --dist worksteal
STUBS := .venv/micropython-stubs
PEERS := .venv/peers
# pip makes no bytecode for an editable install, and Python may be set to keep none.
COMPILE := $(BIN)/python -m compileall -q shared_core firmware host hil
CORE := $(wildcard tools/codegen/*.py tools/codegen/*.h shared_core/interrow_core/*.py host/interrow/solvers/*.py) setup.py

.PHONY: demo test test-long docs bench soak lint format install clean

demo: install
	$(BIN)/interrow demo

test: .venv/with-tools
	.ci/system-packages
	$(PYTEST) -m "not long"

test-long: .venv/with-tools
	.ci/system-packages
	$(PYTEST) -m long

docs: .venv/with-tools
	PYTHONPATH=tools $(BIN)/python -m manual
	$(BIN)/mkdocs build
	@echo "Open build/manual/index.html"

bench: install $(PEERS)/installed
	$(BIN)/python tests/benchmarks/speed.py $(PEERS)/bin/python

soak: install
	$(BIN)/interrow hil soak -o soak-output

lint: .venv/with-tools $(STUBS)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy --config-file firmware/mypy.ini
	$(BIN)/lint-imports

format: .venv/with-tools
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

install: .venv/installed

$(BIN)/pip:
	$(PYTHON) -m venv .venv

# Installing also compiles the core, so a change to it installs again.
.venv/installed: pyproject.toml $(CORE) | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	$(COMPILE)
	touch $@

.venv/with-tools: pyproject.toml $(CORE) | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	$(COMPILE)
	touch .venv/installed $@

$(STUBS): | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --target $@ 'micropython-rp2-rpi-pico-w-stubs~=1.29.0'

# Apart from our own dependencies: pyTSEB is GPL.
$(PEERS)/installed: | $(BIN)/pip
	bash ../shared/peers/install $(PEERS)
	touch $@

clean:
	rm -rf .venv build demo-output soak-output
