PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet
INSTALL := $(PIP)
MYSTRAN := $(CURDIR)/.venv/mystran

.PHONY: demo test lint calculix mystran

demo: .venv/.product calculix  ## Run the ten-bar truss
	@test -d truss || $(BIN)/orchestrate example truss
	@if $(FIND_CCX); then $(BIN)/orchestrate truss/study.yaml; else \
	  echo "CalculiX is not here, so the truss runs on its numpy script instead."; \
	  echo "To get it: apt install calculix-ccx, conda install -c conda-forge calculix, or https://www.calculix.de"; \
	  $(BIN)/orchestrate truss/study-script.yaml; fi

test: .venv/.tests calculix mystran  ## Run the tests; those whose solver or browser is missing are skipped
	PATH="$$PATH:$(MYSTRAN)/bin" $(BIN)/python -m pytest -n auto --maxprocesses 4 --dist loadfile --no-loadscope-reorder -ra

lint: .venv/.tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

FIND_CCX = { test -n "$$ORCHESTRATE_CALCULIX_EXECUTABLE" || command -v ccx >/dev/null; }

calculix:
	@if ! $(FIND_CCX) && command -v apt-get >/dev/null; then \
	  echo "CalculiX is missing: installing the package calculix-ccx with apt."; \
	  sudo=$$(test "$$(id -u)" = 0 || echo sudo); \
	  { $$sudo apt-get update -qq; $$sudo apt-get install -y -qq calculix-ccx >/dev/null; } \
	    || echo "That did not work; going on without it."; fi

mystran: | $(BIN)/python
	@command -v mystran >/dev/null || test -x "$(MYSTRAN)/bin/mystran" \
	  || { conda=$$(command -v micromamba || command -v conda) \
	    && "$$conda" create --quiet --yes --prefix "$(MYSTRAN)" --override-channels -c conda-forge mystran; } \
	  || echo "MYSTRAN is missing, so its tests are skipped. Installing it takes micromamba or conda."

$(BIN)/python:
	$(PYTHON) -m venv .venv || { rm -rf .venv; exit 1; }

.venv/.product: pyproject.toml | $(BIN)/python
	@echo "Installing orchestrate into .venv"
	@$(PIP) -e .
	@touch $@

# The op2 extra needs numpy 1, which newer Pythons lack.
.venv/.tests: pyproject.toml | $(BIN)/python
	@echo "Installing orchestrate and its test tools into .venv"
	@$(INSTALL) --only-binary numpy -e ".[cluster,op2,binout,d3plot,hdf5,test,lint]" || $(PIP) -e ".[cluster,binout,d3plot,hdf5,test,lint]"
	@touch $@ .venv/.product
