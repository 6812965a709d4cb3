#include "guest/bind.h"

#include <dlfcn.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>

#include "core/failure.h"
#include "core/image.h"

enum { REFUSAL_COUNT = 4096, REFUSAL_SIZE = 16 }; // as in refusals_x86_64.S

extern const struct binding __start_bindings[], __stop_bindings[];
extern const char refusal_stubs[];

static const char *refused_names[REFUSAL_COUNT];
static uint32_t refused_count;

// Stub number `index` jumps here.
_Noreturn void refuse_import(uint32_t index);
__attribute__((used)) void refuse_import(uint32_t index) {
    ENTER();
    refuse("the program calls %s, which cannot be simulated", refused_names[index]);
}

// Other libraries keep their own imports, but these two would let the program run for real.
EXPORTED _Noreturn void foreign_pthread_create(void) __asm__("pthread_create");
void foreign_pthread_create(void) {
    refuse("a library that `unweave cc` did not build calls pthread_create");
}

EXPORTED _Noreturn void foreign_fork(void) __asm__("fork");
void foreign_fork(void) {
    refuse("a library that `unweave cc` did not build calls fork");
}

static uintptr_t refusal_for(const char *name) {
    if (refused_count == REFUSAL_COUNT) refuse("the program imports too many functions");
    refused_names[refused_count] = name;
    return (uintptr_t)refusal_stubs + (uintptr_t)refused_count++ * REFUSAL_SIZE;
}

static bool starts_with(const char *text, const char *prefix) {
    return !strncmp(text, prefix, strlen(prefix));
}

static uintptr_t ours_for(const char *name, size_t length) {
    for (const struct binding *binding = __start_bindings; binding < __stop_bindings; binding++)
        if (!strncmp(binding->name, name, length) && !binding->name[length])
            return (uintptr_t)binding->function;
    return 0;
}

static uintptr_t ours_without(const char *name, const char *suffix) {
    size_t length = strlen(name), cut = strlen(suffix);
    return length > cut && !strcmp(name + length - cut, suffix) ? ours_for(name, length - cut) : 0;
}

// open64 is open, and fputs_unlocked may as well lock. But strtof64 is named after a type.
static uintptr_t replacement_in_libc(const char *name, uintptr_t resolved) {
    uintptr_t ours = strstr(name, "f64") ? 0 : ours_without(name, "64");
    if (!ours) ours = ours_without(name, "_unlocked");
    return ours ? ours : is_pure(name) ? resolved : refusal_for(name);
}

static uintptr_t replacement_for(const char *name, uintptr_t resolved) {
    // __isoc99_sscanf and __isoc23_strtol are what the headers make of sscanf and strtol.
    if (starts_with(name, "__isoc")) name += strlen("__isoc99_");
    uintptr_t ours = ours_for(name, strlen(name));
    if (ours) return ours;
    if (!strcmp(name, "fork")) return refusal_for(name);
    sim.uses_fenv |= !strcmp(name, "__unweave_setcsr");
    Dl_info library;
    if (!dladdr((void *)resolved, &library)) return resolved;
    const char *file = basename(library.dli_fname);
    if (starts_with(file, "libc.so") || starts_with(file, "ld-linux") || starts_with(file, "libatomic.so"))
        return replacement_in_libc(name, resolved);
    if (starts_with(file, "libm.so"))
        sim.uses_fenv |= starts_with(name, "fe");
    else if (!starts_with(file, "libgcc_s.so") && strcmp(file, SIMULATOR_LIBRARY) != 0)
        snprintf(sim.channel->foreign_library, NOTE_SIZE, "%s", file);
    return resolved;
}

static void bind_table(int64_t address_tag, int64_t size_tag) {
    const Elf64_Rela *table = (const Elf64_Rela *)image_dynamic_value(address_tag);
    const Elf64_Sym *symbols = (const Elf64_Sym *)image_dynamic_value(DT_SYMTAB);
    const char *names = (const char *)image_dynamic_value(DT_STRTAB);
    for (size_t i = 0; i < image_dynamic_value(size_tag) / sizeof *table; i++) {
        uint32_t type = ELF64_R_TYPE(table[i].r_info);
        if (type != R_X86_64_JUMP_SLOT && type != R_X86_64_GLOB_DAT && type != R_X86_64_64) continue;
        const Elf64_Sym *symbol = &symbols[ELF64_R_SYM(table[i].r_info)];
        uintptr_t *slot = (uintptr_t *)table[i].r_offset;
        if (ELF64_ST_TYPE(symbol->st_info) == STT_OBJECT || *slot < image.data_end) continue;
        *slot = replacement_for(names + symbol->st_name, *slot);
    }
}

void bind_imports(void) {
    size_t size = image.relro_end - image.relro_start;
    mprotect((void *)image.relro_start, size, PROT_READ | PROT_WRITE);
    bind_table(DT_RELA, DT_RELASZ);
    bind_table(DT_JMPREL, DT_PLTRELSZ);
    mprotect((void *)image.relro_start, size, PROT_READ);
}
