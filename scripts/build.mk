# These install packages first, and then start make again so that it sees them.
PARALLEL = $(if $(filter -j%,$(MAKEFLAGS)),,-j$(shell nproc))
UNIT_TESTS := $(BUILD)/tests/sim $(BUILD)/tests/runtime
C_FILES = $(shell find fuzz runtime sim scenarios scripts -name '*.[ch]')
UEFI_LIBRARIES := $(UEFI_ARCHITECTURES:%=$(BUILD)/uefi/%/libunweave.a)
FIRMWARE_TESTS := $(wildcard scripts/tests/test_uefi*.py) scripts/tests/test_conformance.py
firmware_images = uefi-$(1) $(patsubst scripts/tests/firmware/%.c,$(BUILD)/uefi/$(1)/tests/%.efi,$(wildcard scripts/tests/firmware/*.c))

TIDY_RUNTIME = $(if $(filter fuzz/%,$*),$(FUZZ_CPPFLAGS),$(RUNTIME_CPPFLAGS) -D_DEFAULT_SOURCE)
TIDY_HOSTED = $(if $(filter sim/% %/race_oracle.c $(FUZZ_TOOL_SOURCES),$*),$(TOOL_CPPFLAGS),$(TIDY_RUNTIME))
TIDY_FIRMWARE = $(call uefi_flags,$(if $(filter %/aarch64.c,$*),aarch64,x86_64)) -iquote runtime
TIDY_FLAGS = $(WARNINGS) $(if $(filter runtime/platform/uefi/% scripts/tests/firmware/%,$*),$(TIDY_FIRMWARE),$(TIDY_HOSTED))

.PHONY: packages test test-uefi test-cross lint tidy format bench-search bench-speed bench-graph bench-sizes

packages:
	@scripts/install-packages development

# pytest finds the tests of test-uefi among the rest.
test: packages
	@$(MAKE) $(PARALLEL) all $(UEFI_LIBRARIES) $(UNIT_TESTS) $(FUZZ_BINARIES) $(call firmware_images,x86_64)
	$(BUILD)/tests/sim
	$(BUILD)/tests/runtime
	@UNWEAVE_CACHE=$(BUILD)/test-cache $(MAKE) test-scenarios
	@$(MAKE) test-fuzz
	pytest -q -n auto --dist loadfile scripts

test-uefi: packages
	@$(MAKE) $(PARALLEL) all $(call firmware_images,x86_64)
	pytest -q $(FIRMWARE_TESTS)

test-cross:
	@scripts/install-packages cross
	@$(MAKE) $(PARALLEL) all $(call firmware_images,aarch64)
	UEFI_ARCHITECTURE=aarch64 pytest -q $(FIRMWARE_TESTS)
	for target in aarch64 riscv64 musl lto; do FIBER_TARGET=$$target pytest -q scripts/tests/test_fibers.py || exit; done

lint: packages
	@echo clang-format && clang-format --dry-run --Werror $(C_FILES)
	flake8 scripts scripts/campaign
	mypy --strict --cache-dir $(BUILD)/mypy $(wildcard scripts/*.py) scripts/campaign
	@$(MAKE) $(PARALLEL) --keep-going tidy

# keep_end.c is one pragma, which compiles only after keep_begin.h.
tidy: $(addprefix tidy/,$(filter-out sim/cc/%,$(filter %.c,$(C_FILES))))
tidy/%:
	@clang-tidy --quiet $* -- $(TIDY_FLAGS) -fno-caret-diagnostics

format: packages
	@clang-format -i $(C_FILES)

bench-search bench-speed bench-graph bench-sizes: bench-%:
	@scripts/install-packages $(if $(filter speed,$*),bench,development)
	@$(MAKE) $(PARALLEL) --silent all
	python3 scripts/bench_$*.py

PREFIX ?= /usr/local
BUILT = $(UNWEAVE) $(SIM_LIBRARY) $(CC_FILES) $(STORY_LIBRARY) $(HEADERS) $(LINUX_LIBRARY) $(SIMULATED_LIBRARY)
UEFI_COMPILE_FLAGS = $(filter-out -target %-windows -I%,$(call uefi_flags,)) -ffunction-sections -fdata-sections
PACKAGE_SETTINGS = $(foreach name,BUILD BUILT VERSION UEFI_ARCHITECTURES UEFI_COMPILE_FLAGS UEFI_LINK_FLAGS,$(name)='$($(name))')

.PHONY: installable install uninstall deb

installable:
	@scripts/install-packages uefi
	@$(MAKE) $(PARALLEL) --silent all $(UEFI_LIBRARIES)

# PREFIX and DESTDIR go by the environment, as they were typed, so that neither make nor a shell reads them.
install uninstall: export INSTALL_PREFIX := $(value PREFIX)
install uninstall: export INSTALL_DESTDIR := $(value DESTDIR)
install: installable
install uninstall:
	@$(PACKAGE_SETTINGS) scripts/package/install $@

deb: installable
	@command -v dpkg-shlibdeps >/dev/null || scripts/install-packages deb
	@$(PACKAGE_SETTINGS) scripts/package/deb
