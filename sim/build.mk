# The simulator is a shared library inside each program under test; the command supervises them.
SIM_LIBRARY := $(BUILD)/lib/unweave/libunweave-sim.so.$(VERSION)
SIM_CPPFLAGS := -D_GNU_SOURCE -iquote sim -iquote . -Iruntime/include
TOOL_PACKAGES := glib-2.0 jansson libdw libelf
TOOL_CPPFLAGS = $(SIM_CPPFLAGS) -iquote runtime $(patsubst -I%,-isystem %,$(shell pkg-config --cflags $(TOOL_PACKAGES)))
TOOL_LIBRARIES = $(shell pkg-config --libs $(TOOL_PACKAGES))

SHRINKER := sim/search/shrink.c
LIBRARY_SOURCES := $(filter-out $(SHRINKER),$(wildcard $(foreach folder,core search memory guest platform,sim/$(folder)/*.[cS]))) \
                   $(wildcard runtime/platform/trace_*.c) runtime/base/status.c
DISASSEMBLER := runtime/continuation/disassemble.c runtime/continuation/encoding.c $(wildcard runtime/base/format*.c)
TRACE_FORMAT := runtime/platform/trace_event.c runtime/platform/trace_format.c
TOOL_SOURCES := $(wildcard sim/scenario/*.c sim/report/*.c sim/cli/*.c) sim/core/kinds.c runtime/base/status.c runtime/io/address.c $(DISASSEMBLER) $(SHRINKER) $(TRACE_FORMAT)
TOOL_OBJECTS := $(TOOL_SOURCES:%=$(BUILD)/obj/tool/%.o)
CC_FILES := $(patsubst sim/cc/%,$(BUILD)/lib/unweave/%,$(filter-out sim/cc/story_%,$(wildcard sim/cc/*.* sim/cc/libc/*)))
STORY_LIBRARY := $(BUILD)/lib/unweave/libstory.a

all: $(UNWEAVE) $(SIM_LIBRARY) $(CC_FILES) $(STORY_LIBRARY)

.PHONY: toolchain
toolchain:
	@{ command -v $(CLANG) && command -v ld.lld && pkg-config --exists $(TOOL_PACKAGES); } >/dev/null 2>&1 || scripts/install-packages product

# Most of its loops go round a few threads, too few for unrolling or vectorising to pay.
$(BUILD)/obj/sim/%.o: % sim/build.mk | toolchain
	@mkdir -p $(@D)
	$(CLANG) $(WARNINGS) $(SIM_CPPFLAGS) -O2 -fno-unroll-loops -fno-vectorize -g -gdwarf-4 -flto \
	    -fPIC -fvisibility=hidden -fno-plt -MMD -MP -c $< -o $@

$(SIM_LIBRARY): $(LIBRARY_SOURCES:%=$(BUILD)/obj/sim/%.o)
	@mkdir -p $(@D)
	$(CLANG) -shared -O2 -flto -fuse-ld=lld -Wl,-soname,$(@F),-z,now,-z,defs,-z,start-stop-visibility=hidden $^ -lm -o $@

$(BUILD)/obj/tool/%.o: % sim/build.mk | toolchain
	@mkdir -p $(@D)
	$(CLANG) $(WARNINGS) $(TOOL_CPPFLAGS) -O2 -g -gdwarf-4 -MMD -MP -c $< -o $@

$(BUILD)/obj/tool/sim/report/page_assets.c.o: sim/report/page.css sim/report/page.js

$(UNWEAVE): $(TOOL_OBJECTS)
	@mkdir -p $(@D)
	$(CLANG) -fuse-ld=lld $^ $(TOOL_LIBRARIES) -o $@

$(CC_FILES): $(BUILD)/lib/unweave/%: sim/cc/%
	install -D -m 644 $< $@

# Built as the runtime is, so that reports pass over its frames to the story's line.
$(STORY_LIBRARY): $(patsubst %,$(BUILD)/obj/simulated/%.o,$(wildcard sim/cc/story_*.c))
	@mkdir -p $(@D)
	rm -f $@ && ar rcsD $@ $^

$(BUILD)/tests/sim: $(patsubst %,$(BUILD)/obj/tool/%.o,$(wildcard sim/tests/*.c)) $(filter-out %/main.c.o,$(TOOL_OBJECTS))
	@mkdir -p $(@D)
	$(CLANG) -fuse-ld=lld $^ $(TOOL_LIBRARIES) -lcriterion -o $@
