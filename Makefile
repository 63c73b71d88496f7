PYTHON ?= python3
JOBS ?= 3
BIN := .venv/bin
PYTEST = $(BIN)/pytest --numprocesses=$(JOBS) --dist=loadfile
# These start many processes each, so they have a target of their own.
OPERATIONS := tests/compatibility tests/deploy tests/monitoring tests/operations
# These install other people's packages, and drive mailrig with them.
ADOPTION := tests/adoption
# These drive the web pages in Chromium.
WEB := tests/ui
# These reach MongoDB and the blob store in every way that the services do.
SERVICES := tests/dialects tests/mcp tests/native tests/outbound tests/promises tests/reports tests/retrieval \
  tests/runtime tests/smtp

.PHONY: up test test-web test-adoption test-operations test-current peers lint fuzz bench faults full-disk docs picture constraints

up: .venv/installed
	$(BIN)/mailrig up $(ARGS)

test: .venv/installed-dev
	$(PYTEST) $(addprefix --ignore=,$(WEB) $(ADOPTION) $(OPERATIONS)) $(ARGS)

test-web: .venv/installed-dev
	$(PYTEST) $(WEB) $(ARGS)

test-adoption: .venv/installed-dev
	$(PYTEST) $(ADOPTION) $(ARGS)

test-operations: .venv/installed-dev
	$(PYTEST) $(OPERATIONS) $(ARGS)

test-current: .venv/installed-dev
	$(PYTEST) --servers=current $(SERVICES) $(ARGS)

peers: .venv/peers/installed-kubernetes .venv/python3.10/installed .venv/python3.12/installed

# The oldest that the client runs on, and one for the newest Django.
.venv/python%/installed: | $(BIN)/pip
	micromamba create --quiet --yes --prefix $(CURDIR)/$(@D) --override-channels --channel conda-forge \
	  'python=$*'
	@touch $@

.venv/peers/installed: | $(BIN)/pip
	micromamba create --quiet --yes --prefix $(CURDIR)/.venv/peers --override-channels --channel conda-forge \
	  'mongodb=8.0' minio-server mailpit actionlint docker-compose 'kustomize>=5.8'
	@touch $@

.venv/peers/installed-kubernetes: .venv/peers/installed
	micromamba install --quiet --yes --prefix $(CURDIR)/.venv/peers --override-channels --channel conda-forge \
	  --freeze-installed 'kubernetes-server=1.34' 'kubernetes-client=1.34' etcd
	@touch $@

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

fuzz: .venv/installed-fuzz
	$(BIN)/python -m tests.fuzz $(ARGS)

bench: .venv/installed
	$(BIN)/python -m bench $(ARGS)

faults: .venv/installed-dev
	$(BIN)/python -m tests.faults $(ARGS)

full-disk: .venv/installed-dev
	mkdir -p .venv/disk
	unshare --map-root-user --mount sh -c \
	  'mount -t tmpfs -o size=1g none .venv/disk && $(BIN)/python -m tests.faults.full_disk .venv/disk'

docs: .venv/installed
	$(BIN)/python -m docs.generate

picture: .venv/installed-dev
	$(BIN)/python -m tests.ui.picture docs/images/inbox.png

# Pins the newest versions that pyproject.toml allows.
constraints:
	$(PYTHON) -m venv --clear .venv/newest
	.venv/newest/bin/pip install --quiet --editable '.[dev,fuzz]'
	.venv/newest/bin/pip freeze --exclude-editable > constraints.txt
	rm -r .venv/newest

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "mailrig needs Python 3.11 or newer: pass PYTHON=path.")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable .
	@$(BIN)/python -m compileall -q cli clients/python libs services
	@touch $@

.venv/installed-dev: pyproject.toml constraints.txt | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[dev]'
	@touch .venv/installed $@

.venv/installed-fuzz: .venv/installed-dev
	$(BIN)/pip install --quiet --disable-pip-version-check --constraint constraints.txt --editable '.[fuzz]'
	@touch $@
