// The part of symbols.h that needs only the ELF tables.
#include <dwarf.h>
#include <gelf.h>
#include <string.h>
#include <unweave/version.h>

#include "report/symbols.h"

static Elf_Data *section_of_type(Elf *elf, uint32_t type, GElf_Shdr *header) {
    for (Elf_Scn *section = NULL; (section = elf_nextscn(elf, section));)
        if (gelf_getshdr(section, header) && header->sh_type == type) return elf_getdata(section, NULL);
    return NULL;
}

const char *symbols_name_at(struct symbols *symbols, uint64_t address, uint64_t *start) {
    GElf_Shdr header;
    GElf_Sym symbol;
    Elf_Data *table = section_of_type(symbols->elf, SHT_SYMTAB, &header);
    for (int i = 0; table && gelf_getsym(table, i, &symbol); i++) {
        if (address - symbol.st_value >= symbol.st_size) continue;
        *start = symbol.st_value;
        return g_intern_string(elf_strptr(symbols->elf, header.sh_link, symbol.st_name));
    }
    return NULL;
}

const void *symbols_section(struct symbols *symbols, const char *name, uint64_t *address, size_t *size) {
    size_t names;
    GElf_Shdr header;
    if (elf_getshdrstrndx(symbols->elf, &names)) return NULL;
    for (Elf_Scn *section = NULL; (section = elf_nextscn(symbols->elf, section));) {
        if (!gelf_getshdr(section, &header) ||
            g_strcmp0(elf_strptr(symbols->elf, names, header.sh_name), name) != 0)
            continue;
        const Elf_Data *data = elf_getdata(section, NULL);
        *address = header.sh_addr;
        *size = data ? data->d_size : 0;
        return data ? data->d_buf : NULL;
    }
    return NULL;
}

uint64_t symbols_image_end(struct symbols *symbols) {
    uint64_t end = 0;
    GElf_Phdr segment;
    for (int i = 0; gelf_getphdr(symbols->elf, i, &segment); i++)
        if (segment.p_type == PT_LOAD) end = MAX(end, segment.p_vaddr + segment.p_memsz);
    return end;
}

const char *symbols_library_ending(struct symbols *symbols, const char *stem) {
    GElf_Shdr header;
    GElf_Dyn entry;
    Elf_Data *table = section_of_type(symbols->elf, SHT_DYNAMIC, &header);
    for (int i = 0; table && gelf_getdyn(table, i, &entry); i++) {
        const char *name =
            entry.d_tag == DT_NEEDED ? elf_strptr(symbols->elf, header.sh_link, entry.d_un.d_val) : NULL;
        if (name && g_str_has_prefix(name, stem)) return name + strlen(stem);
    }
    return NULL;
}

const char *symbols_stale_unit(struct symbols *symbols, const char **version) {
    Dwarf_Die die;
    Dwarf_Attribute attribute;
    for (Dwarf_CU *unit = NULL;
         symbols->dwarf && !dwarf_get_units(symbols->dwarf, unit, &unit, NULL, NULL, &die, NULL);) {
        const char *producer = dwarf_formstring(dwarf_attr(&die, DW_AT_producer, &attribute)),
                   *mark = producer ? strstr(producer, UNIT_VERSION_MARK) : NULL;
        *version = mark ? mark + strlen(UNIT_VERSION_MARK) : UW_VERSION;
        if (strcmp(*version, UW_VERSION) != 0) return dwarf_diename(&die);
    }
    return NULL;
}

// The start-up files and the compiler's helpers are in every program.
static bool is_toolchains(const char *name) {
    static const char *const names[] = {"atexit",
                                        "at_quick_exit",
                                        "pthread_atfork",
                                        "frame_dummy",
                                        "set_fast_math",
                                        "register_tm_clones",
                                        "deregister_tm_clones",
                                        "tsan.module_ctor",
                                        NULL};
    return name[0] == '_' || g_strv_contains(names, name);
}

// `unweave cc` has the compiler record this flag in each unit.
static bool is_instrumented(struct symbols *symbols, uint64_t address) {
    g_autoptr(GArray) scopes = symbols_scopes(symbols, address);
    Dwarf_Attribute attribute;
    const char *producer =
        scopes->len
            ? dwarf_formstring(dwarf_attr(&g_array_index(scopes, Dwarf_Die, 0), DW_AT_producer, &attribute))
            : NULL;
    return producer && strstr(producer, "-fsanitize=thread");
}

const char *symbols_foreign_function(struct symbols *symbols) {
    GElf_Shdr header;
    GElf_Sym symbol;
    Elf_Data *table = symbols->dwarf ? section_of_type(symbols->elf, SHT_SYMTAB, &header) : NULL;
    for (int i = 0; table && gelf_getsym(table, i, &symbol); i++) {
        if (GELF_ST_TYPE(symbol.st_info) != STT_FUNC || symbol.st_shndx == SHN_UNDEF) continue;
        const char *name = elf_strptr(symbols->elf, header.sh_link, symbol.st_name);
        if (name && !is_toolchains(name) && !is_instrumented(symbols, symbol.st_value))
            return g_intern_string(name);
    }
    return NULL;
}
