PYTHON ?= python3
BIN := .venv/bin
NOTEBOOKS := $(sort $(wildcard notebooks/*.ipynb))
HAVE_BENCHMARKS := $(BIN)/python -c "from hensnb.instances import benchmarks as b; exit(not b.available())"
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: all install app lab benchmarks kernels lint-and-compile check test test-slow test-browser install-newest install-oldest test-newest test-oldest test-versions test-conda test-wine test-wheels certificates constraints outputs paper
.NOTPARALLEL:

## Run every notebook into build/notebooks, drawing every figure into figures/.
## The runs on the benchmarks draw theirs into build/figures.
all: install
	@for notebook in $(filter-out %explorer.ipynb,$(NOTEBOOKS)); do \
	  $(BIN)/hensnb notebook $$notebook -p figures figures || exit 1; \
	done
	@$(BIN)/hensnb notebook explorer
	@if $(HAVE_BENCHMARKS); then \
	  for run in "06 literature" "10 literature" "11 large_scale"; do set -- $$run; \
	    $(BIN)/hensnb notebook $$1 -p suite $$2 -p figures build/figures --output build/notebooks/$$1_$$2.ipynb || exit 1; \
	  done; \
	else echo "That was the built-in suite. For the paper's 51 instances, run 'make benchmarks', then 'make'."; fi

install: .venv/installed

## Outside these versions of Python, some solver has no ready-built package.
PYTHON_FITS := import sys; v = sys.version_info[:2]; (3, 11) <= v <= (3, 14) or sys.exit( \
  "hensnb needs Python 3.11 to 3.14, and $(PYTHON) is %d.%d. Name another: make PYTHON=python3.13" % v)

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c '$(PYTHON_FITS)'
	$(PYTHON) -m venv .venv
	$(INSTALL) --editable .
	@touch $@

.venv/with-%: .venv/installed
	$(INSTALL) --editable ".[$*]"
	@touch $@

app: install
	$(BIN)/hensnb app

lab: install
	$(BIN)/jupyter lab notebooks

benchmarks: install
	$(BIN)/hensnb fetch

## Compile once, so that parallel tests do not each do it, and no notebook announces it.
kernels: install
	$(BIN)/python -c "from hensnb.synthesis.design import warm_up, warm_up_design; warm_up_design(); warm_up('lhm-lp')"

## The checks of style and types run while the kernels compile.
lint-and-compile: .venv/with-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy & types=$$!; $(MAKE) kernels && wait $$types

## The cells of a notebook must run in order, so each file goes to one worker. The notebooks go
## first, so that the workers end on short files, and at the same time.
PYTEST := OMP_NUM_THREADS=1 HENSNB_EXAMPLES=12 $(BIN)/pytest -q -n 2 --dist loadfile --no-loadscope-reorder -m "not slow"
QUICK_TESTS := $(addprefix tests/,core models runtime flow heuristics targeting io \
  instances test_layout.py test_api.py)

check: lint-and-compile
	$(PYTEST) $(QUICK_TESTS)

test: lint-and-compile
	$(PYTEST) --nbval notebooks tests

## The longest tests: the heuristics' totals, installs, other processes, and all the random examples.
test-slow: .venv/with-test kernels
	$(BIN)/pytest -q -n 2 -m "slow or hypothesis" tests

## The explorer in JupyterLab and in the app. It uses Chromium from PATH, and installs one if there is none.
test-browser: .venv/with-test .venv/with-browser kernels
	command -v chromium || command -v chromium-browser || command -v google-chrome \
	  || { [ "$$(id -u)" = 0 ] && apt-get update -qq && apt-get install -y -qq chromium; } \
	  || $(BIN)/playwright install chromium
	$(BIN)/pytest -q -n 2 --dist loadfile tests/browser/whole_jobs.py tests/browser/nothing_is_lost.py tests/browser/random_use.py

## What tests/installed.sh needs, beside the package and SCIP.
TEST_TOOLS := hypothesis pytest-timeout pytest-xdist

## The wheel, with the newest libraries that pip finds. This is what `pip install .` gives.
install-newest:
	$(PYTHON) -m venv --clear build/newest
	build/newest/bin/python -m pip install --quiet --disable-pip-version-check --no-compile \
	  ".[scip]" $(TEST_TOOLS)

## The wheel, with the oldest version of each library that pyproject.toml allows.
install-oldest: .venv/with-test
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python build/oldest
	$(BIN)/uv pip install --quiet --python build/oldest --resolution lowest-direct \
	  --reinstall-package hensnb ".[scip]"
	$(BIN)/uv pip install --quiet --python build/oldest $(TEST_TOOLS)

test-newest test-oldest: test-%: install-%
	tests/installed.sh build/$*

## Both at once, since each spends minutes on one core.
test-versions: install-newest install-oldest
	tests/installed.sh build/newest & newest=$$!; tests/installed.sh build/oldest; oldest=$$?; \
	  wait $$newest && exit $$oldest

## The environment that environment.yml describes. It needs micromamba.
test-conda:
	rm -rf build/conda
	micromamba create --quiet --yes --prefix $(CURDIR)/build/conda --file environment.yml
	build/conda/bin/python -m pip install --quiet pyscipopt $(TEST_TOOLS)
	micromamba run --prefix $(CURDIR)/build/conda tests/installed.sh build/conda

## The main commands and some of the tests, on the Windows builds of Python and the libraries, under Wine.
test-wine: .venv/with-test
	tests/under_wine.sh

## Check that pip finds a ready-built package of every pinned library, for each system and each Python.
test-wheels: .venv/with-test
	$(BIN)/python -m tests.wheels

## Check the proofs of the closed benchmarks with the stand-alone checker, and say how to make any that is missing.
certificates: install
	@$(HAVE_BENCHMARKS) || { echo "Run 'make benchmarks' first."; exit 1; }
	$(BIN)/python -m benchmarks.certificates check

## Record the newest versions that serve every system and every Python. Run .ci/run and
## `make test-wheels` before committing them.
constraints: .venv/with-test
	$(BIN)/uv pip compile --quiet --upgrade --no-annotate --no-header --all-extras \
	  --universal --python-version 3.11 --fork-strategy fewest --output-file constraints.txt pyproject.toml

## Rewrite the outputs committed in the notebooks, after a change that should alter them.
outputs: kernels
	$(BIN)/jupyter nbconvert --execute --inplace --ExecutePreprocessor.record_timing=False \
	  --ExecutePreprocessor.store_widget_state=False $(NOTEBOOKS)

## Measure everything again, then rewrite every table and figure. It resumes from build/.
PARTS := heuristics sizes bigm models second minute highs seeds long
paper: kernels
	@$(HAVE_BENCHMARKS) || { echo "Run 'make benchmarks' first."; exit 1; }
	$(BIN)/python -m benchmarks.quality $(PARTS)
	$(BIN)/python -m benchmarks.changed
	$(BIN)/python -m benchmarks.scale
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.first_answer
	$(BIN)/python -m benchmarks.limits
	$(BIN)/python -m benchmarks.design
	$(BIN)/python -m benchmarks.utilities
	$(BIN)/python -m benchmarks.alternatives
	$(BIN)/python -m benchmarks.existing
	$(BIN)/python -c "from benchmarks.publish import store_networks; store_networks()"
	$(BIN)/python -m benchmarks.certificates make overhead
	$(BIN)/python -m benchmarks.publish
	$(MAKE) outputs all
