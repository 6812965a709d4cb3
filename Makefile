# `make` builds build/bin/unweave. Each folder's rules are in its own build.mk.
BUILD := build
CLANG := clang
# Only our own CI makes them errors, as another's may have a compiler that warns of more.
WARNINGS := -std=c11 -Wall -Wextra $(if $(WERROR),-Werror)
UNWEAVE := $(BUILD)/bin/unweave
VERSION := $(shell sed -n 's/^\#define UW_VERSION_[A-Z]* //p' runtime/include/unweave/version.h | paste -sd.)

MAKEFLAGS += --no-builtin-rules --no-print-directory
.DELETE_ON_ERROR:
.PHONY: all clean

all:

include sim/build.mk runtime/build.mk runtime/platform/uefi/build.mk runtime/bench/build.mk scenarios/build.mk fuzz/build.mk scripts/build.mk

clean:
	rm -rf $(BUILD)

-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
