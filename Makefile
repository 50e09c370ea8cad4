PYTHON ?= python3
CORES ?= 32
# More arguments for Snakemake: make study ARGS="--configfile workflow/studies/large.yaml"
ARGS ?=
# For publish and compare: the study in results/, and the published one to compare it with.
export STUDY ?= paper
export WITH ?= $(STUDY)

READY := .venv/.ready
export PATH := $(CURDIR)/.venv/bin:$(PATH)

.PHONY: study resume setup test quick lint test-long test-slurm test-lowest report publish compare bench reference lock

study: $(READY)
	.venv/bin/snakemake --cores $(CORES) $(ARGS)

# After a run was killed. No other may be running in this folder.
resume: $(READY)
	.venv/bin/snakemake --unlock $(ARGS)
	$(MAKE) study

setup: $(READY)

$(READY): requirements.lock pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(None if sys.version_info >= (3, 11) else "ratebound needs Python 3.11 or later: make PYTHON=python3.11")'
	test -x .venv/bin/pip || $(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --quiet --require-hashes --no-deps -r requirements.lock
	.venv/bin/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	.venv/bin/python -m compileall -q src
	touch $@

# The model checker Storm judges the solver. It is installed apart, as older systems lack its wheel.
STORM := .venv/.storm
$(STORM): $(READY) tests/storm.lock
	.venv/bin/python -m pip install --quiet --require-hashes --no-deps -r tests/storm.lock
	touch $@

test: lint $(STORM)
	.venv/bin/pytest --numprocesses 2 --dist loadgroup -m "not long"

# Installing from a wheel, the tutorial, and studies that are killed, tampered with or run in odd places.
test-long: $(STORM)
	.venv/bin/pytest --numprocesses 2 --dist loadgroup -m long

# For daily work. It leaves out whole studies, and tests that are marked slow.
quick: $(STORM)
	.venv/bin/pytest --numprocesses 2 --quiet -m "not slow and not long" --ignore tests/workflow --ignore tests/release

lint: $(READY)
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports
	.venv/bin/snakemake --lint

# Needs root and Debian. It installs SLURM if that is missing.
test-slurm: $(READY)
	ACCOUNTING=1 scripts/with-slurm .venv/bin/pytest tests/slurm/on_cluster.py

# With the lowest versions that pyproject.toml allows, in an environment of their own.
test-lowest: $(READY)
	scripts/with-lowest pytest --disable-warnings tests/figures/test_figures.py \
		tests/workflow/test_surroundings.py::test_another_directory_and_no_hooks_give_the_same_tables

report: study
	.venv/bin/snakemake --report results/report.html $(ARGS)

publish: $(READY)
	.venv/bin/python -m ratebound.study.snapshot publish "$$STUDY"

compare: $(READY)
	.venv/bin/python -m ratebound.study.snapshot compare "$$STUDY" "$$WITH"

bench: $(READY)
	.venv/bin/python benchmarks/ratios.py $(ONLY)

reference: $(READY)
	.venv/bin/python scripts/reference.py >docs/reference.md
	.venv/bin/python tests/pairings.py

# For maintainers. Needs uv.
lock:
	uv pip compile --quiet --universal --python-version 3.11 --all-extras --generate-hashes \
		--no-header --no-annotate pyproject.toml --output-file requirements.lock
	echo stormpy | uv pip compile --quiet --universal --python-version 3.11 --generate-hashes \
		--no-header --no-annotate --constraint requirements.lock - --output-file tests/storm.lock
