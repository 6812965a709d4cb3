# `make uefi` builds the library and the examples for each architecture, and with PROGRAM=app.c that too.
# PROGRAM may list more sources: the first names the image. PROGRAM_FLAGS=-DNDEBUG makes a release build.
UEFI_ARCHITECTURES := x86_64 aarch64
UEFI_SOURCES := $(filter-out $(UEFI_ARCHITECTURES:%=\%/%.c),$(call runtime_sources,platform/uefi))
# Firmware has no pthreads.
UEFI_EXAMPLES := $(basename $(notdir $(shell grep -L '<pthread.h>' $(call runtime_sources,examples))))
UEFI_RULES := runtime/platform/uefi/build.mk
GNU_EFI := /usr/include/efi

# Programs are not -ffreestanding, under which a main that ends with no `return` would not return 0.
# Firmware's stack has no guard page to probe.
uefi_flags = -target $(1)-unknown-windows -nostdlibinc -fno-builtin -mno-stack-arg-probe -Iruntime/include \
             -Iruntime/platform/uefi/include -isystem $(GNU_EFI)
uefi_compile = $(CLANG) $(call uefi_flags,$(1)) -O2 -ffunction-sections -fdata-sections
uefi_link = $(CLANG) -target $(1)-unknown-windows $(UEFI_LINK_FLAGS)
UEFI_LINK_FLAGS := -nostdlib -fuse-ld=lld -Wl,-subsystem:efi_application,-entry:efi_main,-brepro

.PHONY: uefi uefi-toolchain $(UEFI_ARCHITECTURES:%=uefi-%)

uefi: $(UEFI_ARCHITECTURES:%=uefi-%)

uefi-toolchain:
	@{ command -v $(CLANG) && command -v lld-link && test -e $(GNU_EFI)/efi.h; } >/dev/null 2>&1 || scripts/install-packages uefi

define uefi_architecture
uefi-$(1): $(BUILD)/uefi/$(1)/libunweave.a $(UEFI_EXAMPLES:%=$(BUILD)/uefi/$(1)/%.efi)
ifdef PROGRAM
	$(call uefi_compile,$(1)) $(filter-out -Werror,$(WARNINGS)) $(PROGRAM_FLAGS) $(PROGRAM) $$< $(UEFI_LINK_FLAGS) \
	    -o $(BUILD)/uefi/$(1)/$(basename $(notdir $(firstword $(PROGRAM)))).efi
endif

$(BUILD)/obj/uefi/$(1)/%.o: % $(UEFI_RULES) | uefi-toolchain
	@mkdir -p $$(@D)
	$(call uefi_compile,$(1)) $(WARNINGS) -iquote runtime -MMD -MP -c $$< -o $$@

$(BUILD)/uefi/$(1)/libunweave.a: $(patsubst %,$(BUILD)/obj/uefi/$(1)/%.o,$(RUNTIME_SOURCES) $(UEFI_SOURCES) runtime/platform/uefi/$(1).c) $(FIBERS_CHOICE)
	@mkdir -p $$(@D)
	lld-link /lib /out:$$@ $$(filter %.o,$$^)

$(BUILD)/uefi/$(1)/%.efi: $(BUILD)/obj/uefi/$(1)/runtime/examples/%.c.o $(BUILD)/uefi/$(1)/libunweave.a
	$(call uefi_link,$(1)) $$^ -o $$@

$(BUILD)/uefi/$(1)/tests/%.efi: $(BUILD)/obj/uefi/$(1)/scripts/tests/firmware/%.c.o $(BUILD)/uefi/$(1)/libunweave.a
	@mkdir -p $$(@D)
	$(call uefi_link,$(1)) $$^ -o $$@

.PRECIOUS: $(BUILD)/obj/uefi/$(1)/%.o
endef
$(foreach architecture,$(UEFI_ARCHITECTURES),$(eval $(call uefi_architecture,$(architecture))))
