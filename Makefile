# Each target makes the environment it needs, in .venv.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
EXTRAS := broker,explore,gis,plot
COMPILED := $(shell find prtkq_stream -name '*.pyx' -o -name '*.pxd')

.PHONY: install demo test test-kafka test-browser test-lowest sanitize wheel lint format lock clean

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

# The tests, with the lowest versions that pyproject.toml allows.
test-lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	$(PYTHON) .ci/lowest_versions.py > .venv-lowest/lowest.txt
	.venv-lowest/bin/pip install --quiet 'pip>=25.1'
	.venv-lowest/bin/pip install --quiet --constraint .venv-lowest/lowest.txt \
		--build-constraint .venv-lowest/lowest.txt --group test --editable '.[$(EXTRAS)]'
	.venv-lowest/bin/pytest --numprocesses=auto --maxprocesses=4 $(PYTEST_FLAGS)

# The tests of compiled code and the fuzzer, on a build with AddressSanitizer and UBSan. Needs GCC.
# Python is not built with them, so their runtime is preloaded, with the C++ that it hooks into.
FUZZ_SECONDS ?= 120
SANITIZED := PRTKQ_SANITIZED=build/sanitize PYTHONPATH=build/sanitize:. PYTHONSAFEPATH=1 \
	PYTHONMALLOC=malloc ASAN_OPTIONS=detect_leaks=0:max_allocation_size_mb=2048 \
	LD_PRELOAD="$$(gcc -print-file-name=libasan.so) $$(gcc -print-file-name=libstdc++.so)"
SANITIZED_TESTS ?= tests/search tests/near tests/segment tests/build tests/store/test_model.py \
	tests/sources/xml tests/sources/detections/test_layout.py tests/sources/detections/test_fuzz.py \
	--ignore=tests/search/test_real_data.py
sanitize: $(VENV)/.installed $(VENV)/.tools
	$(BIN)/python tests/fuzz/instrument.py build/sanitize
	$(SANITIZED) $(BIN)/pytest --override-ini=pythonpath= --capture=sys \
		tests/fuzz/test_sanitizers.py $(SANITIZED_TESTS) $(PYTEST_FLAGS)
	$(SANITIZED) $(BIN)/python -m tests.fuzz --seconds $(FUZZ_SECONDS) $(FUZZ_FLAGS)

# A manylinux wheel in dist, for this Python. It is built from the sdist, so that is checked too.
wheel: $(VENV)/.created
	$(BIN)/pip install --quiet --constraint constraints.txt --group wheel
	rm -rf dist build/wheel
	$(BIN)/python -m build --outdir build/wheel
	PATH="$(abspath $(BIN)):$$PATH" auditwheel repair --strip --wheel-dir dist build/wheel/*.whl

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
	.venv-lock/bin/pip install --quiet --group compile --group test --group lint \
		--group wheel '.[bench]'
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
	@echo "Installing and compiling; the first time takes a few minutes."
	$(BIN)/pip install --quiet --constraint constraints.txt --group compile
	$(BIN)/pip install --quiet --constraint constraints.txt --no-build-isolation --editable '.[$(EXTRAS)]'
	$(BIN)/python -m compileall -q prtkq_stream daemon
	touch $@

$(VENV)/.tools: $(VENV)/.created pyproject.toml constraints.txt
	$(BIN)/pip install --quiet --constraint constraints.txt --group test --group lint
	touch $@
