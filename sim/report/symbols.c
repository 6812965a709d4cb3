#include "report/symbols.h"

#include <dwarf.h>
#include <string.h>

#include "scenario/paths.h"

struct symbols *symbols_open(int descriptor, const char *runtime_sources) {
    elf_version(EV_CURRENT);
    Elf *elf = elf_begin(descriptor, ELF_C_READ_MMAP, NULL);
    if (!elf || elf_kind(elf) != ELF_K_ELF) return elf_end(elf), NULL;
    struct symbols *symbols = g_new(struct symbols, 1);
    *symbols = (struct symbols){elf, dwarf_begin_elf(elf, DWARF_C_READ, NULL),
                                g_hash_table_new_full(NULL, NULL, NULL, (GDestroyNotify)g_array_unref),
                                g_strdup(runtime_sources)};
    return symbols;
}

void symbols_close(struct symbols *symbols) {
    g_hash_table_unref(symbols->frames);
    dwarf_end(symbols->dwarf);
    elf_end(symbols->elf);
    g_free(symbols->runtime_sources);
    g_free(symbols);
}

const char *die_name(Dwarf_Die *die) {
    Dwarf_Attribute attribute;
    return g_intern_string(dwarf_formstring(dwarf_attr_integrate(die, DW_AT_name, &attribute)));
}

static bool is_function(Dwarf_Die *die) {
    return dwarf_tag(die) == DW_TAG_subprogram || dwarf_tag(die) == DW_TAG_inlined_subroutine;
}

static bool find_child_at(Dwarf_Die *die, uint64_t address) {
    for (int status = dwarf_child(die, die); !status; status = dwarf_siblingof(die, die))
        if ((is_function(die) || dwarf_tag(die) == DW_TAG_lexical_block) && dwarf_haspc(die, address) > 0)
            return true;
    return false;
}

GArray *symbols_scopes(struct symbols *symbols, uint64_t address) {
    GArray *scopes = g_array_new(false, false, sizeof(Dwarf_Die));
    Dwarf_Die die;
    for (Dwarf_CU *unit = NULL;
         symbols->dwarf && !dwarf_get_units(symbols->dwarf, unit, &unit, NULL, NULL, &die, NULL);) {
        if (dwarf_haspc(&die, address) <= 0) continue;
        do g_array_append_val(scopes, die);
        while (find_child_at(&die, address));
        break;
    }
    return scopes;
}

static void set_source(const struct symbols *symbols, struct frame *frame, Dwarf_Die *unit, const char *file,
                       int line) {
    if (!file) return;
    Dwarf_Attribute attribute;
    const char *folder = dwarf_formstring(dwarf_attr(unit, DW_AT_comp_dir, &attribute));
    g_autofree char *path = path_from(folder && *folder == '/' ? folder : NULL, file);
    bool in_runtime = !g_strcmp0(folder, "/unweave") && g_str_has_prefix(path, RUNTIME_FOLDER);
    g_autofree char *moved =
        in_runtime ? g_build_filename(symbols->runtime_sources, path + strlen(RUNTIME_FOLDER), NULL) : NULL;
    frame->file = g_intern_string(moved ? moved : path);
    frame->line = line;
    frame->is_runtimes = in_runtime || strstr(path, "/include/unweave/");
    frame->is_users = !frame->is_runtimes && !g_str_has_prefix(path, "/usr/include/") &&
                      !g_str_has_prefix(path, "/usr/lib/");
}

// Code that the optimiser merged has line 0. The nearest line before it is the best there is.
static void set_source_at(const struct symbols *symbols, struct frame *frame, Dwarf_Die *unit,
                          uint64_t address) {
    enum { LOOK_BACK = 256 };
    for (uint64_t back = 0; back < LOOK_BACK && !frame->line; back++) {
        Dwarf_Line *row = dwarf_getsrc_die(unit, address - back);
        int line = 0;
        if (row && !dwarf_lineno(row, &line))
            set_source(symbols, frame, unit, dwarf_linesrc(row, NULL, NULL), line);
        if (frame->line && !back) dwarf_linecol(row, &frame->column);
    }
}

static void set_source_of_call(const struct symbols *symbols, struct frame *frame, Dwarf_Die *unit,
                               Dwarf_Die *inlined) {
    Dwarf_Attribute attribute;
    Dwarf_Files *files;
    Dwarf_Word file = 0, line = 0;
    dwarf_formudata(dwarf_attr(inlined, DW_AT_call_file, &attribute), &file);
    dwarf_formudata(dwarf_attr(inlined, DW_AT_call_line, &attribute), &line);
    if (!dwarf_getsrcfiles(unit, &files, NULL))
        set_source(symbols, frame, unit, dwarf_filesrc(files, file, NULL, NULL), (int)line);
}

static GArray *find_frames(struct symbols *symbols, uint64_t address) {
    GArray *frames = g_array_new(false, false, sizeof(struct frame));
    g_autoptr(GArray) scopes = symbols_scopes(symbols, address);
    Dwarf_Die *unit = (Dwarf_Die *)scopes->data;
    struct frame frame = {0};
    if (scopes->len) set_source_at(symbols, &frame, unit, address);
    for (unsigned i = scopes->len; i-- > 1;) {
        Dwarf_Die *scope = &g_array_index(scopes, Dwarf_Die, i);
        if (!is_function(scope)) continue;
        frame.function = die_name(scope) ? die_name(scope) : "?";
        g_array_append_val(frames, frame);
        frame = (struct frame){0};
        if (dwarf_tag(scope) == DW_TAG_inlined_subroutine) set_source_of_call(symbols, &frame, unit, scope);
    }
    if (!frames->len) {
        uint64_t start;
        const char *name = symbols_name_at(symbols, address, &start);
        frame.function = name ? name : "?";
        g_array_append_val(frames, frame);
    }
    return frames;
}

const GArray *symbols_frames(struct symbols *symbols, uint32_t pc) {
    GArray *frames = g_hash_table_lookup(symbols->frames, GUINT_TO_POINTER(pc));
    if (!frames)
        g_hash_table_insert(symbols->frames, GUINT_TO_POINTER(pc), frames = find_frames(symbols, pc - 1));
    return frames;
}

struct frame symbols_user_frame(struct symbols *symbols, const uint32_t *pcs, uint32_t depth) {
    for (uint32_t i = 0; i < depth && pcs[i]; i++) {
        const GArray *frames = symbols_frames(symbols, pcs[i]);
        for (unsigned j = 0; j < frames->len; j++)
            if (g_array_index(frames, struct frame, j).is_users)
                return g_array_index(frames, struct frame, j);
    }
    return g_array_index(symbols_frames(symbols, depth ? pcs[0] : 0), struct frame, 0);
}

const char *symbols_function(struct symbols *symbols, uint32_t pc) {
    const GArray *frames = symbols_frames(symbols, pc);
    return g_array_index(frames, struct frame, frames->len - 1).function;
}

static void visit_children(Dwarf_Die *parent, const char *outer, uint32_t depth, visit_range *visit,
                           void *context) {
    Dwarf_Die die;
    for (int status = dwarf_child(parent, &die); !status; status = dwarf_siblingof(&die, &die)) {
        if (dwarf_tag(&die) == DW_TAG_lexical_block) visit_children(&die, outer, depth, visit, context);
        if (!is_function(&die) || !die_name(&die)) continue;
        Dwarf_Addr base, start, end;
        for (ptrdiff_t offset = 0; (offset = dwarf_ranges(&die, offset, &base, &start, &end)) > 0;)
            visit(context, die_name(&die), outer, depth, start, end);
        visit_children(&die, die_name(&die), depth + 1, visit, context);
    }
}

void symbols_each_range(struct symbols *symbols, visit_range *visit, void *context) {
    Dwarf_Die die;
    for (Dwarf_CU *unit = NULL;
         symbols->dwarf && !dwarf_get_units(symbols->dwarf, unit, &unit, NULL, NULL, &die, NULL);)
        visit_children(&die, NULL, 0, visit, context);
}
