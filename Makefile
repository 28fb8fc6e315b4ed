PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
LOWEST := build/lowest

.PHONY: run test lowest bench gallery generated docs serve lint typecheck installed-layout clean

run: $(READY)
	$(BIN)/flowsim run cascade

test: $(READY)
	$(BIN)/pytest -q -W error --numprocesses=auto --maxprocesses=4 --dist=worksteal

# Installs flowsim as a user would, on the lowest version of each dependency that pyproject.toml allows.
lowest:
	@# setuptools would ship whatever an earlier build left there.
	rm -rf build/lib
	$(PYTHON) -m venv --clear $(LOWEST)
	$(PYTHON) .ci/lowest_versions.py > $(LOWEST)/versions.txt
	$(LOWEST)/bin/pip install --quiet --constraint $(LOWEST)/versions.txt ".[dask,pandas]"
	PATH="$(CURDIR)/$(LOWEST)/bin:$$PATH" .ci/every_command

bench: $(READY)
	status=0; for script in benchmarks/*.py; do echo "== $$script"; $(BIN)/python $$script || status=1; done; exit $$status

gallery: $(READY)
	$(BIN)/python docs/gallery.py

generated: gallery
	$(BIN)/python docs/validation.py
	$(BIN)/flowsim schema > docs/flowsheet.schema.json

docs: $(READY) installed-layout
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

serve: $(READY) installed-layout
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs serve

lint: $(READY) installed-layout
	@# Markers that a merge left behind. grep's status is 1 if it finds none.
	grep -rInE '^(<{7} |={7}[[:space:]]*$$|>{7} )' --exclude-dir=build * .ci .gitignore .pre-commit-config.yaml; test $$? -eq 1
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	cd build/typing && ../../$(BIN)/lint-imports ../../pyproject.toml --no-cache

typecheck: $(READY) installed-layout
	cd build/typing && ../../$(BIN)/mypy --config-file ../../pyproject.toml --strict -p flowsim

# mypy, import-linter and mkdocstrings do not follow the package-dir mapping, so they get a copy that is laid out as installed.
installed-layout:
	rm -rf build/typing/flowsim
	mkdir -p build/typing
	cp -Rp flowsim build/typing/
	cp -Rp thermo units flowsheets build/typing/flowsim/

clean:
	rm -rf .venv build dist *.egg-info

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable ".[dev]"
	touch $@
