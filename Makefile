PYTHON ?= python3
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
# Named by content: a copied or restored environment can be newer than what it lacks.
INSTALLED := .venv/.installed-$(shell $(PYTHON) -c "import zlib; print(zlib.crc32(open('pyproject.toml', 'rb').read()))")
# Without bytecode, every process that a test starts compiles the libraries again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint bench tour faults lowest platforms

demo: $(INSTALLED)
	$(BIN)/streamhrv demo $(ARGS)

test: $(INSTALLED)-dev
	$(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder $(ARGS)

lint: $(INSTALLED)-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npm install --no-package-lock --no-audit --no-fund
	npm run check

bench: $(INSTALLED)-dev
	$(BIN)/python -m benchmarks.speed $(ARGS)

tour: $(INSTALLED)-dev
	$(BIN)/python -m tests.tour $(ARGS)

faults: $(INSTALLED)-dev
	$(BIN)/python -m tests.faults $(ARGS)

lowest platforms: $(INSTALLED)-dev
	$(BIN)/python .ci/dependencies.py $@

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

$(INSTALLED): | .venv/pyvenv.cfg
	rm -f .venv/.installed*
	$(BIN)/python -m pip install --editable .
	touch $@

$(INSTALLED)-dev: | .venv/pyvenv.cfg
	rm -f .venv/.installed*
	$(BIN)/python -m pip install --quiet --no-compile --editable ".[dev]"
	touch $@ $(INSTALLED)
