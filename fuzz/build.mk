# libFuzzer targets, under ASan and UBSan. docs/fuzzing.md says what each one does.
FUZZ_TARGETS := programs bytes http
FUZZ_SECONDS := 60
FUZZ_CFLAGS := $(WARNINGS) -O2 -g -fno-omit-frame-pointer -fsanitize=address,undefined -fno-sanitize-recover=all
FUZZ_CPPFLAGS := -iquote fuzz $(RUNTIME_CPPFLAGS) -D_DEFAULT_SOURCE

-include fuzz/simulator.mk

FUZZ_TARGET := $(FUZZ_TARGETS)
FUZZ_BINARIES := $(addprefix $(BUILD)/fuzz/,$(FUZZ_TARGETS))
CONTINUATION_SOURCES := $(filter runtime/continuation/%,$(RUNTIME_SOURCES))
STORY_SOURCES := $(wildcard fuzz/model/*.c fuzz/story/*.c)
FUZZ_TOOL_SOURCES := $(filter-out %_program.c,$(wildcard fuzz/schedules*.c fuzz/scenarios*.c fuzz/traces.c))
objects_in = $(patsubst %,$(BUILD)/obj/$(1)/%.o,$(2))

# Only the module's branches guide the fuzzer. Inputs are seeds, so to trace comparisons would not help.
$(BUILD)/obj/fuzz/runtime/continuation/%: FUZZ_FLAGS := -fsanitize-coverage=inline-8bit-counters,pc-table
# The model is not what is tested, and would take most of the time. compare.c holds the runtime's buffers.
$(call objects_in,fuzz,$(filter-out fuzz/story/compare.c,$(STORY_SOURCES))): FUZZ_FLAGS := -fno-sanitize=all

$(BUILD)/obj/fuzz/%.o: % fuzz/build.mk | toolchain
	@mkdir -p $(@D)
	$(CLANG) $(FUZZ_CFLAGS) $(FUZZ_FLAGS) $(FUZZ_CPPFLAGS) -MMD -MP -c $< -o $@

$(BUILD)/obj/coverage/%.o: % fuzz/build.mk | toolchain
	@mkdir -p $(@D)
	$(CLANG) $(WARNINGS) -O1 -fprofile-instr-generate -fcoverage-mapping $(FUZZ_CPPFLAGS) -MMD -MP -c $< -o $@

$(BUILD)/obj/fuzz/libunweave.a: $(call objects_in,fuzz,$(RUNTIME_SOURCES) $(LINUX_SOURCES))
	rm -f $@ && ar rcsD $@ $^

link_story_target = $(CLANG) $(FUZZ_CFLAGS) -fsanitize=fuzzer -fuse-ld=lld -Wl,--wrap=uw_platform_allocate $^ -o $@

$(BUILD)/fuzz/programs $(BUILD)/fuzz/bytes: $(BUILD)/fuzz/%: $(BUILD)/obj/fuzz/fuzz/%.c.o \
	$(call objects_in,fuzz,$(STORY_SOURCES)) $(BUILD)/obj/fuzz/libunweave.a
	@mkdir -p $(@D)
	$(link_story_target)

$(BUILD)/fuzz/programs-coverage: $(call objects_in,coverage,$(CONTINUATION_SOURCES)) \
	$(call objects_in,fuzz,fuzz/programs.c $(STORY_SOURCES)) $(BUILD)/obj/fuzz/libunweave.a
	@mkdir -p $(@D)
	$(link_story_target) -fprofile-instr-generate

# Comparisons guide this one, in the parsers alone.
HTTP_PARSERS := $(call objects_in,fuzz,runtime/io/http_head.c runtime/io/http_body.c)
$(HTTP_PARSERS): FUZZ_FLAGS := -fsanitize=fuzzer-no-link
$(BUILD)/fuzz/http: $(BUILD)/obj/fuzz/fuzz/http.c.o $(HTTP_PARSERS) $(BUILD)/obj/fuzz/libunweave.a
	@mkdir -p $(@D)
	$(CLANG) $(FUZZ_CFLAGS) -fsanitize=fuzzer -fuse-ld=lld $^ -o $@

.PHONY: fuzz test-fuzz coverage

fuzz: packages
	@$(MAKE) $(PARALLEL) --silent all $(addprefix $(BUILD)/fuzz/,$(filter $(FUZZ_TARGETS),$(FUZZ_TARGET)))
	python3 scripts/fuzz.py run --seconds $(FUZZ_SECONDS) $(FUZZ_TARGET)

test-fuzz: all $(FUZZ_BINARIES)
	python3 scripts/fuzz.py smoke $(FUZZ_TARGETS)

coverage: packages
	@$(MAKE) $(PARALLEL) --silent $(BUILD)/fuzz/programs $(BUILD)/fuzz/programs-coverage
	python3 scripts/fuzz.py coverage
