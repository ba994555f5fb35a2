VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: env paper test lint env-pypi test-pypi

# Finds a complex PETSc, or installs Debian's. PYTHON=... names the interpreter that has one.
env:
	@scripts/make-env.sh $(VENV)

# RANKS=... sets the number of MPI ranks.
paper: env
	scripts/on-all-cores.sh $(VENV) paper --engine petsc --out results/paper

test: env
	$(BIN)/python -m pytest $(PYTEST_FLAGS)

lint: env
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

# The current PETSc from PyPI's sources, with NumPy 2. The build takes up to an hour.
env-pypi:
	@scripts/find-petsc.sh .venv-pypi/bin/python >/dev/null || scripts/build-petsc.sh .venv-pypi
	@scripts/make-env.sh .venv-pypi

test-pypi: env-pypi
	$(MAKE) test VENV=.venv-pypi
