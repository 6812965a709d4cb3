// The executable under test, as the dynamic loader laid it out.
#pragma once

#include <link.h>
#include <stdbool.h>
#include <stdint.h>

struct function_list {
    void (**functions)(int, char **, char **);
    size_t count;
};

struct image {
    int (*main)(int, char **, char **);
    uintptr_t code_start, code_end;
    uintptr_t data_start, data_end; // what stays writable after relocation
    uintptr_t relro_start, relro_end;
    const Elf64_Dyn *dynamic;
    struct function_list constructors, destructors;
    bool has_native_thread_locals;
};

extern struct image image;

void image_load(int (*main)(int, char **, char **));

// The value of an entry in the dynamic section, or 0.
uintptr_t image_dynamic_value(int64_t tag);

static inline bool image_has_code(uintptr_t pc) {
    return pc >= image.code_start && pc < image.code_end;
}
