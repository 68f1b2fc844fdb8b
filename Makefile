# The front door. CMake and Ninja do the building; `make help` lists the targets.

BUILD ?= build
JOBS ?= $(shell nproc)
TIERS ?= unit system kernel vm
HOSTS ?= $(basename $(notdir $(sort $(wildcard tests/vm/guests/*.sh))))
FUZZ_SECONDS ?= 60
CMAKE_FLAGS ?=

# Debian's own, which sees the python3-* packages.
PYTHON := /usr/bin/python3
NINJA = ninja -C $(BUILD) -j $(JOBS)

export TUSK_BUILD := $(abspath $(BUILD))
export PYTHONPATH := $(CURDIR)/tests/system

MAKEFLAGS += --no-print-directory
.NOTPARALLEL:
.PHONY: all programs test test-hosts demo demo-paths bench accuracy conformance fuzz soak lint \
	format sanitize help clean

# What loads BPF runs as root, while the build stays the user's own.
AS_ROOT = $(if $(filter 0,$(shell id -u)),,sudo) env PYTHONDONTWRITEBYTECODE=1 \
	TUSK_BUILD='$(TUSK_BUILD)' PYTHONPATH='$(PYTHONPATH)'

# $(call build,TARGETS) builds programs under tests/, and tusk.
define build
@scripts/install-packages.sh build lab
@scripts/configure.sh $(BUILD) -DTUSK_TESTS=ON $(CMAKE_FLAGS)
@$(NINJA) tusk $(1)
endef

all: ## Install what is missing and build build/tusk
	@scripts/install-packages.sh build
	@scripts/configure.sh $(BUILD) $(CMAKE_FLAGS)
	@$(NINJA) tusk

programs: ## Build every test, benchmark and tool
	$(call build,all)

test: programs ## Run the tests; TIERS= picks from unit, system, kernel and vm
	@scripts/install-packages.sh test
	@scripts/unpack-peers.sh
	@$(if $(filter system,$(TIERS)),scripts/build-released.sh $(BUILD)/packages/released.deb $(JOBS))
	@$(PYTHON) tests/run_tiers.py $(TIERS)

test-hosts: ## Run the matrix of guests; HOSTS= picks from tests/vm/guests
	$(call build,traffic test-kernel)
	@scripts/install-packages.sh test
	@for guest in $(HOSTS); do JOBS=$(JOBS) tests/vm/prepare.sh $$guest || exit; done
	@$(PYTHON) tests/run_tiers.py hosts --guests $(HOSTS)

demo: ## Send seeded traffic through XDP, and show tusk's report beside the truth
	$(call build,traffic)
	@$(AS_ROOT) $(PYTHON) tests/system/demo.py

demo-paths: ## Find the paths and the lossy link of a routed network
	$(call build,traffic)
	@$(AS_ROOT) $(PYTHON) tests/system/demo_paths.py

bench: programs ## Measure nanoseconds per packet, then run each tests/bench/*.py
	@scripts/unpack-peers.sh
	@status=0; $(AS_ROOT) $(BUILD)/bench-datapath || status=1; \
	for script in tests/bench/*.py; do \
		printf '\n== %s\n' $$script; $(AS_ROOT) $(PYTHON) $$script || status=1; \
	done; exit $$status

accuracy: ## Compare every method with the truth; HISTOGRAM= and CAPTURES= add workloads, PLOTS=DIR draws
	$(call build,accuracy)
	@$(BUILD)/accuracy $(addprefix --histogram ,$(HISTOGRAM)) $(addprefix --capture ,$(CAPTURES)) \
		$(if $(PLOTS),--plots '$(PLOTS)')

conformance: all ## Compare the captures in CAPTURES=DIR with DIR/expected
	$(if $(CAPTURES),,$(error name the directory: make conformance CAPTURES=DIR))
	@scripts/install-packages.sh lab
	@$(PYTHON) tests/conformance/run.py '$(CAPTURES)'

fuzz: ## Run each fuzzer for FUZZ_SECONDS= (60)
	@scripts/install-packages.sh build lab fuzz
	@tests/fuzz/run.sh $(FUZZ_SECONDS)

soak: ## Run under churn and floods with every output on, and look for leaks
	$(call build,traffic)
	@scripts/unpack-peers.sh
	@$(AS_ROOT) $(PYTHON) tests/soak/run.py

lint: ## Check format, clang-tidy, shell, Python and the direction of includes
	$(call build,bench-skeleton)
	@scripts/install-packages.sh lint
	@scripts/lint.sh $(BUILD) $(JOBS)

format: ## Format the C and C++ files in place
	@scripts/install-packages.sh lint
	@git ls-files -co --exclude-standard '*.c' '*.cpp' '*.h' | xargs clang-format -i

sanitize: ## Run the host build under ASan and UBSan, and its threads under TSan
	@scripts/install-packages.sh build lab test
	@scripts/sanitize.sh $(BUILD) $(JOBS)

clean: ## Remove the build
	rm -rf $(BUILD)

help: ## List the targets
	@sed -n 's/^\([a-z-]*\):.*## /\1\t/p' $(MAKEFILE_LIST) | expand -t 14

-include packaging/packaging.mk
