# These install packages first, and then start make again so that it sees them.
PARALLEL = $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))
UNIT_TESTS := $(BUILD)/tests/sim $(BUILD)/tests/runtime
C_FILES = $(shell find runtime sim scenarios scripts -name '*.[ch]')
TIDY_FLAGS = $(WARNINGS) $(if $(filter sim/%,$*),$(TOOL_CPPFLAGS),$(RUNTIME_CPPFLAGS) -D_DEFAULT_SOURCE)

.PHONY: packages test lint tidy format bench-search bench-speed

packages:
	@scripts/install-packages development

test: packages
	@$(MAKE) $(PARALLEL) all $(UNIT_TESTS)
	$(BUILD)/tests/sim
	$(BUILD)/tests/runtime
	@UNWEAVE_CACHE=$(BUILD)/test-cache $(MAKE) test-scenarios
	pytest -q scripts

lint: packages
	@echo clang-format && clang-format --dry-run --Werror $(C_FILES)
	flake8 scripts
	mypy --strict --cache-dir $(BUILD)/mypy $(wildcard scripts/*.py)
	@$(MAKE) $(PARALLEL) --keep-going tidy

# keep_end.c is one pragma, which compiles only after keep_begin.h.
tidy: $(addprefix tidy/,$(filter-out sim/cc/%,$(filter %.c,$(C_FILES))))
tidy/%:
	@clang-tidy --quiet $* -- $(TIDY_FLAGS) -fno-caret-diagnostics

format: packages
	@clang-format -i $(C_FILES)

bench-search bench-speed: bench-%: packages
	@$(MAKE) $(PARALLEL) --silent all
	python3 scripts/bench_$*.py
