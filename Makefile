PYTHON ?= python3
BIN := .venv/bin
# The test install leaves byte code to be written on first use, which is much quicker than writing all of it.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test pytest lint benchmark validation gpu-compile gpu-check gpu-wheels test-lowest test-newest

demo: .venv/.installed
	$(BIN)/fastint run araim-lpv200 --overwrite --figure araim-lpv200.png

test: lint pytest

# With worksteal, a process takes neighbouring tests, which share fixtures and kernels, and none is left idle at the end.
pytest: .venv/.installed-dev
	$(BIN)/pytest -n auto --maxprocesses 4 --dist worksteal --durations 15

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The tests again, on the lowest and on the newest versions that pyproject.toml allows. uv resolves them afresh.
# The tools of the test extra have no floors, so they are always the newest.
test-lowest: RESOLUTION := lowest-direct
test-newest: RESOLUTION := highest
test-lowest test-newest: test-%: .venv/.installed-dev
	$(BIN)/uv venv --quiet --clear --python $(PYTHON) .venv-$*
	$(BIN)/uv pip compile --quiet --python .venv-$* --resolution $(RESOLUTION) --extra terrain --extra s3 \
		--no-annotate --no-header pyproject.toml > .venv-$*/resolved.txt
	$(BIN)/uv pip install --quiet --python .venv-$* --constraint .venv-$*/resolved.txt --editable '.[test]'
	.venv-$*/bin/pytest -n auto --maxprocesses 4 --dist worksteal $(ARGS)

benchmark: .venv/.installed
	$(BIN)/python -m benchmarks

validation: .venv/.installed
	$(BIN)/python -m benchmarks.validation

gpu-compile: .venv-gpu-compile/.installed
	JAX_PLATFORMS=cpu .venv-gpu-compile/bin/python -m benchmarks.gpu.compile $(ARGS)

gpu-check: .venv-gpu/.installed
	PYTHONPATH=kernels .venv-gpu/bin/python -m benchmarks.gpu.check $(ARGS)

# For a GPU machine with no network: run this first, on one that has it, and carry wheels/ along with the checkout.
GPU_PYTHON_VERSION ?= 3.12
gpu-wheels:
	$(PYTHON) -m pip download --quiet --no-deps --only-binary :all: --python-version $(GPU_PYTHON_VERSION) \
		--dest wheels --requirement benchmarks/gpu/wheels.txt

.venv-gpu-compile/.installed: pyproject.toml
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --editable '.[gpu-compile]'
	touch $@

# With wheels/, the machine's own JAX is used. Without, the extra is chosen by the CUDA that the driver supports.
.venv-gpu/.installed: pyproject.toml
ifneq ($(wildcard wheels/*.whl),)
	$(PYTHON) -m venv --system-site-packages --without-pip $(@D)
	$(PYTHON) -c 'import site; print(*site.getsitepackages(), sep="\n")' > $$(echo $(@D)/lib/*/site-packages)/machine.pth
	$(@D)/bin/python -m pip install --quiet --no-index --no-deps --ignore-installed wheels/*.whl
else
	$(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --editable ".[$$(nvidia-smi | grep -q 'CUDA Version: 12' && echo cuda || echo cuda13)]"
endif
	touch $@

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "fastint needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

# uv takes a sixth of pip's time, but does not read pip's settings, such as a private index.
.venv/.installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip install --quiet --python .venv --editable '.[dev]' || \
		$(BIN)/python -m pip install --quiet --no-compile --editable '.[dev]'
	touch $@ .venv/.installed
