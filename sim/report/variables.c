#include "report/variables.h"

#include <dwarf.h>
#include <inttypes.h>
#include <string.h>

static bool type_of(Dwarf_Die *die, Dwarf_Die *type) {
    Dwarf_Attribute attribute;
    return dwarf_formref_die(dwarf_attr_integrate(die, DW_AT_type, &attribute), type);
}

static uint64_t size_of(Dwarf_Die *type) {
    Dwarf_Word size = 0;
    return dwarf_aggregate_size(type, &size) ? 0 : size;
}

static uint64_t number_at(Dwarf_Die *die, unsigned name) {
    Dwarf_Attribute attribute;
    Dwarf_Word value = 0;
    return dwarf_formudata(dwarf_attr(die, name, &attribute), &value) ? 0 : value;
}

// The insides of a mutex and the like are libc's business.
static bool is_opaque(Dwarf_Die *type) {
    const char *file = dwarf_decl_file(type);
    return file && g_str_has_prefix(file, "/usr/include/") && !strstr(file, "struct_time");
}

static void add_path(GString *name, Dwarf_Die type, uint64_t offset);

static void add_indices(GString *name, Dwarf_Die *array, uint64_t offset) {
    Dwarf_Die element, range;
    uint64_t size = type_of(array, &element) ? size_of(&element) : 0;
    if (!size) return;
    uint64_t index = offset / size, counts[16];
    size_t rank = 0, start = name->len;
    for (int status = dwarf_child(array, &range); !status && rank < G_N_ELEMENTS(counts);
         status = dwarf_siblingof(&range, &range))
        counts[rank++] = number_at(&range, DW_AT_count);
    while (rank--) {
        bool outermost = !rank || !counts[rank];
        g_autofree char *part = g_strdup_printf("[%" PRIu64 "]", outermost ? index : index % counts[rank]);
        g_string_insert(name, (gssize)start, part);
        if (outermost) break;
        index /= counts[rank];
    }
    add_path(name, element, offset % size);
}

static void add_member(GString *name, Dwarf_Die *structure, uint64_t offset) {
    Dwarf_Die member, type;
    for (int status = dwarf_child(structure, &member); !status; status = dwarf_siblingof(&member, &member)) {
        if (dwarf_tag(&member) != DW_TAG_member || !type_of(&member, &type)) continue;
        uint64_t start = number_at(&member, DW_AT_data_member_location), size = size_of(&type);
        if (offset < start || (size && offset - start >= size)) continue;
        if (!g_strcmp0(die_name(&member), "private_")) return; // the insides of one of the runtime's types
        if (die_name(&member))
            g_string_append_printf(name, "%s%s", g_str_has_suffix(name->str, "->") ? "" : ".",
                                   die_name(&member));
        add_path(name, type, offset - start);
        return;
    }
}

static void add_path(GString *name, Dwarf_Die type, uint64_t offset) {
    if (dwarf_peel_type(&type, &type) || is_opaque(&type)) return;
    if (dwarf_tag(&type) == DW_TAG_array_type) add_indices(name, &type, offset);
    if (dwarf_tag(&type) == DW_TAG_structure_type) add_member(name, &type, offset);
}

// Names the variable if it holds `address`. The optimiser may have split it into pieces.
static char *name_if_placed(Dwarf_Die *variable, const Dwarf_Op *ops, size_t count, uint64_t frame,
                            uint64_t address) {
    enum { DWARF_RBP = DW_OP_breg6 };
    Dwarf_Die type;
    if (!type_of(variable, &type) || !die_name(variable)) return NULL;
    for (uint64_t i = 0, before = 0; i < count; i++) {
        if (ops[i].atom == DW_OP_piece) before += ops[i].number;
        bool in_frame = frame && (ops[i].atom == DW_OP_fbreg || ops[i].atom == DWARF_RBP);
        if (!in_frame && ops[i].atom != DW_OP_addr) continue;
        uint64_t size = size_of(&type), offset = address - ops[i].number - (in_frame ? frame : 0),
                 end = i + 1;
        while (end < count && ops[end].atom != DW_OP_piece) end++;
        if (end < count) size = ops[end].number;
        if (end > i + 1) size = in_frame ? 0 : 1; // a pointer's value, or a variable shrunk to a flag
        if (offset >= size) continue;
        GString *name = g_string_new(die_name(variable));
        add_path(name, type, before + offset);
        return g_string_free(name, false);
    }
    return NULL;
}

#define ANY_PC UINT64_MAX

static char *name_if_holds(Dwarf_Die *variable, uint64_t pc, uint64_t frame, uint64_t address) {
    Dwarf_Attribute attribute;
    Dwarf_Addr base, start, end;
    Dwarf_Op *ops;
    size_t count;
    char *name = NULL;
    if (!dwarf_attr(variable, DW_AT_location, &attribute)) return NULL;
    for (ptrdiff_t at = 0;
         !name && (at = dwarf_getlocations(&attribute, at, &base, &start, &end, &ops, &count)) > 0;)
        if (pc == ANY_PC || (start <= pc && pc < end))
            name = name_if_placed(variable, ops, count, frame, address);
    return name;
}

static bool is_variable(Dwarf_Die *die) {
    return dwarf_tag(die) == DW_TAG_variable || dwarf_tag(die) == DW_TAG_formal_parameter;
}

static char *search_below(Dwarf_Die *parent, uint64_t address) {
    Dwarf_Die die;
    char *name = NULL;
    for (int status = dwarf_child(parent, &die); !status && !name; status = dwarf_siblingof(&die, &die)) {
        if (dwarf_tag(&die) == DW_TAG_variable) name = name_if_holds(&die, ANY_PC, 0, address);
        if (dwarf_tag(&die) == DW_TAG_subprogram || dwarf_tag(&die) == DW_TAG_lexical_block)
            name = search_below(&die, address);
    }
    return name;
}

char *variable_global(struct symbols *symbols, uint64_t address) {
    Dwarf_Die die;
    char *name = NULL;
    for (Dwarf_CU *unit = NULL;
         !name && symbols->dwarf && !dwarf_get_units(symbols->dwarf, unit, &unit, NULL, NULL, &die, NULL);)
        name = search_below(&die, address);
    uint64_t start;
    return name ? name : g_strdup(symbols_name_at(symbols, address, &start));
}

static char *search_scopes(const GArray *scopes, uint64_t pc, uint64_t frame, uint64_t address) {
    char *name = NULL;
    for (unsigned i = scopes->len; i-- > 1 && !name;) {
        Dwarf_Die die;
        for (int status = dwarf_child(&g_array_index(scopes, Dwarf_Die, i), &die); !status && !name;
             status = dwarf_siblingof(&die, &die))
            if (is_variable(&die)) name = name_if_holds(&die, pc, frame, address);
    }
    return name;
}

// A newer clang may describe a variable by the value last stored in it, though it stays where it was.
char *variable_on_stack(struct symbols *symbols, uint32_t pc, uint64_t frame, uint64_t address) {
    g_autoptr(GArray) scopes = symbols_scopes(symbols, pc - 1);
    char *name = search_scopes(scopes, pc - 1, frame, address);
    return name ? name : search_scopes(scopes, ANY_PC, frame, address);
}

static bool points_to_struct(Dwarf_Die *variable, uint64_t size, Dwarf_Die *target) {
    return type_of(variable, target) && !dwarf_peel_type(target, target) &&
           dwarf_tag(target) == DW_TAG_pointer_type && type_of(target, target) &&
           !dwarf_peel_type(target, target) && dwarf_tag(target) == DW_TAG_structure_type &&
           size_of(target) == size && !is_opaque(target);
}

char *variable_in_block(struct symbols *symbols, uint32_t pc, uint64_t block_size, uint64_t offset) {
    g_autoptr(GArray) scopes = symbols_scopes(symbols, pc - 1);
    Dwarf_Die found = {0}, target, die;
    const char *pointer = NULL;
    unsigned count = 0;
    // Globals are a last resort, and an inlined function's callers are not in its scope.
    for (unsigned i = scopes->len; i-- > 0 && (i || !count);) {
        Dwarf_Die *scope = &g_array_index(scopes, Dwarf_Die, i);
        for (int status = dwarf_child(scope, &die); !status; status = dwarf_siblingof(&die, &die)) {
            if (!is_variable(&die) || !points_to_struct(&die, block_size, &target)) continue;
            if (count++ && dwarf_dieoffset(&target) != dwarf_dieoffset(&found)) return NULL;
            found = target;
            pointer = die_name(&die);
        }
        if (dwarf_tag(scope) == DW_TAG_inlined_subroutine && i > 1) i = 1;
    }
    if (!count || !pointer) return NULL;
    // With several pointers of the type, only the member is certain.
    GString *name = g_string_new("");
    if (count == 1)
        g_string_printf(name, "%s->", pointer);
    else if (die_name(&found))
        g_string_printf(name, "(struct %s)", die_name(&found));
    add_member(name, &found, offset);
    return g_string_free(name, g_str_has_suffix(name->str, "->") || !name->len);
}
