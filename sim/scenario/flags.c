#include "scenario/flags.h"

#include <string.h>

#include "scenario/paths.h"
#include "scenario/words.h"

static const char *const path_flags[] = {"-I", "-L", "-isystem", "-iquote", "-include", NULL};
static const char *const value_flags[] = {"-D", "-U", "-l", NULL};
static const char *const whole_flags[] = {"-O", "-W",    "-f",       "-m",        "-g",
                                          "-w", "-std=", "-pthread", "-pedantic", NULL};

static size_t prefix_among(const char *word, const char *const *prefixes) {
    for (; *prefixes; prefixes++)
        if (g_str_has_prefix(word, *prefixes)) return strlen(*prefixes);
    return 0;
}

bool is_compiler_flag(const char *word) {
    return prefix_among(word, path_flags) || prefix_among(word, value_flags) ||
           prefix_among(word, whole_flags);
}

size_t path_offset_in_flag(const char *flag) {
    return prefix_among(flag, path_flags);
}

bool take_compiler_flag(char *const *words, unsigned count, unsigned *index, const char *folder,
                        GPtrArray *flags, GError **error) {
    const char *word = words[*index];
    size_t path_offset = path_offset_in_flag(word),
           length = path_offset ? path_offset : prefix_among(word, value_flags);
    const char *value = word + length;
    if (length && !*value) {
        if (*index + 1 == count) return complain(error, "%s needs a value", word);
        value = words[++*index];
    }
    g_autofree char *absolute = path_offset ? path_from(folder, value) : NULL;
    g_ptr_array_add(flags, g_strdup_printf("%.*s%s", (int)length, word, absolute ? absolute : value));
    return true;
}

bool is_program_file(const char *path) {
    static const char *const endings[] = {".c", ".i", ".s", ".S", ".o", ".a", ".so"};
    for (size_t i = 0; i < G_N_ELEMENTS(endings); i++)
        if (g_str_has_suffix(path, endings[i])) return true;
    return false;
}
