// What an executable's symbols and debug information say about its code.
#pragma once

#include <elfutils/libdw.h>
#include <glib.h>
#include <stdbool.h>
#include <stdint.h>

// The runtime is compiled as if it lay here, which is how its frames are told from the user's.
#define RUNTIME_FOLDER "/unweave/"

struct symbols {
    Elf *elf;
    Dwarf *dwarf;          // NULL if the executable was stripped
    GHashTable *frames;    // by address
    char *runtime_sources; // where RUNTIME_FOLDER really is
};

// Strings last as long as the process.
struct frame {
    const char *function;
    const char *file; // absolute; NULL if unknown
    int line;
    bool is_users; // not the runtime's, nor a system header's
    bool is_runtimes;
    int column; // 0 unless this is an innermost frame, and it is known exactly
};

// NULL if the file is not an executable. The descriptor stays the caller's, and must stay open.
struct symbols *symbols_open(int descriptor, const char *runtime_sources);
void symbols_close(struct symbols *symbols);

// The frames of one return address, inlined ones first. Never empty.
const GArray *symbols_frames(struct symbols *symbols, uint32_t pc);

static inline struct frame symbols_innermost(struct symbols *symbols, uint32_t pc) {
    return g_array_index(symbols_frames(symbols, pc), struct frame, 0);
}

// The innermost frame of the user's own code in a stack, or else its innermost. A 0 ends the stack.
struct frame symbols_user_frame(struct symbols *symbols, const uint32_t *pcs, uint32_t depth);

// The function that `pc` is in, inlined ones aside.
const char *symbols_function(struct symbols *symbols, uint32_t pc);

// The debug entries around an address, from its unit inwards. The caller frees the array.
GArray *symbols_scopes(struct symbols *symbols, uint64_t address);

// The ELF symbol that covers an address, or NULL.
const char *symbols_name_at(struct symbols *symbols, uint64_t address, uint64_t *start);

// A section's bytes, or NULL.
const void *symbols_section(struct symbols *symbols, const char *name, uint64_t *address, size_t *size);

// The address just past its code and globals.
uint64_t symbols_image_end(struct symbols *symbols);

// What follows `stem` in the name of a library that the executable needs, or NULL if none starts so.
const char *symbols_library_ending(struct symbols *symbols, const char *stem);

// `unweave cc` ends the compiler's name in each unit with this and its version.
#define UNIT_VERSION_MARK "unweave="

// A source file that another version of `unweave cc` compiled, and that version. NULL if there is none.
const char *symbols_stale_unit(struct symbols *symbols, const char **version);

// A function in the executable that `unweave cc` did not compile, or NULL.
const char *symbols_foreign_function(struct symbols *symbols);

// Calls `visit` for each range of code of each function, inlined copies included.
typedef void visit_range(void *context, const char *function, const char *inlined_into, uint32_t depth,
                         uint64_t start, uint64_t end);
void symbols_each_range(struct symbols *symbols, visit_range *visit, void *context);

const char *die_name(Dwarf_Die *die);
