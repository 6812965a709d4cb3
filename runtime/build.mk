# The same sources make libunweave.a for Linux and, through `unweave cc`, the simulator's copy.
RUNTIME_SOURCES := $(wildcard $(foreach folder,platform base lifecycle loop task machine fiber continuation io,runtime/$(folder)/*.c))
LINUX_SOURCES := $(wildcard runtime/platform/linux/*.c)
RUNTIME_CPPFLAGS := -iquote runtime -Iruntime/include
HEADERS := $(patsubst runtime/%,$(BUILD)/%,$(wildcard runtime/include/unweave/*.h))
LINUX_LIBRARY := $(BUILD)/lib/libunweave.a
SIMULATED_LIBRARY := $(BUILD)/lib/unweave/libunweave.a

all: $(HEADERS) $(LINUX_LIBRARY) $(SIMULATED_LIBRARY)

$(BUILD)/include/%: runtime/include/%
	install -D -m 644 $< $@

$(BUILD)/obj/linux/%.o: % runtime/build.mk | toolchain
	@mkdir -p $(@D)
	$(CLANG) $(WARNINGS) $(RUNTIME_CPPFLAGS) -O2 -g -fPIC -MMD -MP -c $< -o $@

# Reports tell the runtime's frames from the user's by this folder name.
$(BUILD)/obj/simulated/%.o: % runtime/build.mk $(UNWEAVE) $(CC_FILES)
	@mkdir -p $(@D)
	$(UNWEAVE) cc $(WARNINGS) $(RUNTIME_CPPFLAGS) -O1 -fdebug-compilation-dir=/unweave -MMD -MP -c $< -o $@

$(LINUX_LIBRARY): $(patsubst %,$(BUILD)/obj/linux/%.o,$(RUNTIME_SOURCES) $(LINUX_SOURCES))
$(SIMULATED_LIBRARY): $(patsubst %,$(BUILD)/obj/simulated/%.o,$(filter-out runtime/platform/%,$(RUNTIME_SOURCES)))
$(LINUX_LIBRARY) $(SIMULATED_LIBRARY):
	@mkdir -p $(@D)
	rm -f $@ && ar rcsD $@ $^

$(BUILD)/tests/runtime: $(patsubst %,$(BUILD)/obj/linux/%.o,$(wildcard runtime/tests/*.c)) $(LINUX_LIBRARY)
	@mkdir -p $(@D)
	$(CLANG) -fuse-ld=lld $^ -lcriterion -pthread -o $@
