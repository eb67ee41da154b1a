# Each target makes the environment it needs, in .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
COMPILED := $(shell find prtkq_stream -name '*.pyx' -o -name '*.pxd')

.PHONY: install demo test test-kafka test-browser lint format lock clean

install: $(VENV)/.installed

demo: $(VENV)/.installed
	$(BIN)/prtkq demo

test: lint
	$(BIN)/pytest --numprocesses=auto --maxprocesses=4 $(PYTEST_FLAGS)

# The daemon's tests again, and those of failures and security, on Apache Kafka. Needs Java.
test-kafka: $(VENV)/.installed $(VENV)/.tools
	.ci/install-kafka
	PRTKQ_TEST_KAFKA=apache $(BIN)/pytest --numprocesses=3 tests/cluster tests/daemon $(PYTEST_FLAGS)

# Needs chromium on the PATH.
test-browser: $(VENV)/.installed $(VENV)/.tools
	PRTKQ_BROWSER=1 $(BIN)/pytest tests/browser $(PYTEST_FLAGS)

# cython-lint looks for pycodestyle on the PATH.
lint: $(VENV)/.installed $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@echo cython-lint; PATH="$(abspath $(BIN)):$$PATH" cython-lint $(COMPILED)
	$(BIN)/mypy

format: $(VENV)/.tools
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

lock:
	$(PYTHON) -m venv --clear .venv-lock
	.venv-lock/bin/pip install --quiet 'pip>=25.1'
	.venv-lock/bin/pip install --quiet --group compile --group test --group lint '.[bench]'
	{ echo '# The versions that the tests run with. Written by `make lock`.'; \
	  .venv-lock/bin/pip freeze --all --exclude pip --exclude prtkq-stream; } > constraints.txt
	rm -rf .venv-lock

clean:
	rm -rf $(VENV) build dist *.egg-info
	find prtkq_stream -name '*.so' -delete

$(VENV)/.created:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed; try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet 'pip>=25.1'
	touch $@

$(VENV)/.installed: $(VENV)/.created pyproject.toml setup.py constraints.txt $(COMPILED)
	@echo "Installing and compiling; the first time takes a minute or two."
	$(BIN)/pip install --quiet --constraint constraints.txt --group compile
	$(BIN)/pip install --quiet --constraint constraints.txt --no-build-isolation --editable '.[broker,explore,gis,plot]'
	touch $@

$(VENV)/.tools: $(VENV)/.created pyproject.toml constraints.txt
	$(BIN)/pip install --quiet --constraint constraints.txt --group test --group lint
	touch $@
