# Every target sets up what it needs in .venv. Choose the interpreter with `make PYTHON=...`.
PYTHON ?= $(shell python3.11 -c '' 2>/dev/null && echo python3.11 || echo python3)
VENV ?= .venv
BIN := $(VENV)/bin
# Marks of what is installed: what planning needs, and that with the development tools.
PLANNER := $(VENV)/.installed-planner
INSTALLED := $(VENV)/.installed

.PHONY: install demo benchmark test wheel lowest lint format

install: $(INSTALLED)

$(INSTALLED): EXTRAS := [dev]
$(PLANNER) $(INSTALLED): pyproject.toml constraints.txt
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt -e '.$(EXTRAS)'
	touch $@

demo: $(or $(wildcard $(INSTALLED)),$(PLANNER))
	$(BIN)/fmsplan plan data/examples/cell --out demo

# As in: make benchmark CASES=FOLDER ARGS="--seeds 1"
benchmark: install
	$(BIN)/python -m benchmarks "$(or $(CASES),$(error set CASES to a folder of cases with an expected.csv))" $(ARGS)

test: install
	$(BIN)/python -m pytest -n 2 --dist loadfile

# Builds the wheel, installs it outside the checkout and plans with it.
wheel: install
	.ci/wheel $(BIN)

# The same with the oldest versions that pyproject.toml allows, and then the tests (or TESTS=FOLDER).
lowest: install
	.ci/wheel $(BIN) --lowest

# mypy cannot follow the package-dir mapping, so it is shown the checkout under the name fmsplan.
lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	links=$$(mktemp -d) && trap 'rm -r "$$links"' EXIT && ln -s "$(CURDIR)" "$$links/fmsplan" && \
	for platform in linux win32; do \
		MYPYPATH="$$links" $(BIN)/mypy --platform $$platform --cache-dir .mypy_cache/$$platform \
			-p fmsplan.data -p fmsplan.stages -p fmsplan.pipeline -p fmsplan.flows -p benchmarks || exit; \
	done

format: install
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .
