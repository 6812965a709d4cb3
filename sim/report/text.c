#include "report/text.h"

#include <inttypes.h>
#include <string.h>
#include <sys/stat.h>

#include "scenario/decode.h"
#include "scenario/paths.h"

enum { LARGEST_SOURCE = 32 << 20 };

char *text_printable(const char *bytes, gssize size, bool keep_layout) {
    size_t plain = 0;
    while (size < 0 && g_ascii_isprint(bytes[plain])) plain++;
    if (size < 0 && !bytes[plain]) return g_strdup(bytes); // as nearly every name of a long trace is
    GString *text = g_string_new("");
    for (const char *at = bytes, *end = bytes + (size < 0 ? strlen(bytes) : (size_t)size); at < end;) {
        gunichar character = g_utf8_get_char_validated(at, end - at);
        bool is_layout = *at == '\n' || *at == '\t';
        if (g_unichar_validate(character) && !g_unichar_iscntrl(character) &&
            (character & 0xfffe) != 0xfffe) {
            g_string_append_unichar(text, character);
            at = g_utf8_next_char(at);
        } else if (is_layout && keep_layout) {
            g_string_append_c(text, *at++);
        } else if (is_layout) {
            g_string_append(text, *at++ == '\n' ? "\\n" : "\\t");
        } else {
            g_string_append_printf(text, "\\x%02x", (unsigned char)*at++);
        }
    }
    return g_string_free(text, false);
}

char *text_markup(const char *text) {
    g_autofree char *printable = text_printable(text, -1, true);
    return g_markup_escape_text(printable, -1);
}

char *text_shell_word(const char *word) {
    bool is_plain = *word;
    for (const char *at = word; *at; at++) is_plain &= g_ascii_isalnum(*at) || strchr("_-+=./:,@%", *at);
    g_autofree char *printable = text_printable(word, -1, true);
    if (!strcmp(printable, word)) return is_plain ? g_strdup(word) : g_shell_quote(word);
    // Only within these quotes does a shell read a byte that is spelled out.
    GString *quoted = g_string_new("$'");
    for (const char *at = word; *at; at++)
        if (g_ascii_isprint(*at) && !strchr("\\'", *at))
            g_string_append_c(quoted, *at);
        else
            g_string_append_printf(quoted, "\\%03o", (unsigned char)*at);
    return g_string_free(g_string_append_c(quoted, '\''), false);
}

static const char *intern(char *text) {
    const char *interned = g_intern_string(text);
    g_free(text);
    return interned;
}

const char *text_count(uint64_t count, const char *noun) {
    GString *text = g_string_new("");
    g_string_printf(text, "%" PRIu64, count);
    for (gssize at = (gssize)text->len - 3; at > 0; at -= 3) g_string_insert_c(text, at, ',');
    if (noun) g_string_append_printf(text, " %s%s", noun, count == 1 ? "" : "s");
    return intern(g_string_free(text, false));
}

const char *text_duration(uint64_t duration_ns) {
    static const char *const units[] = {"ns", "us", "ms", "s"};
    double value = (double)duration_ns;
    size_t unit = 0;
    for (; value >= 1000 && unit + 1 < G_N_ELEMENTS(units); unit++) value /= 1000;
    return intern(g_strdup_printf(value >= 1000 ? "%.0f%s" : "%.4g%s", value, units[unit]));
}

// Relative if it lies under our folder. A compiler calls that what the shell does, which may be a link.
static const char *shorten(const char *absolute) {
    static char *names[2];
    if (!names[0]) names[0] = g_get_current_dir(), names[1] = path_from(NULL, ".");
    for (size_t i = 0; i < G_N_ELEMENTS(names); i++)
        if (g_str_has_prefix(absolute, names[i]) && absolute[strlen(names[i])] == '/')
            return absolute + strlen(names[i]) + 1;
    return absolute;
}

const char *text_location(struct frame frame, bool whole) {
    if (!frame.file) return frame.function;
    return intern(
        g_strdup_printf("%s:%d", whole ? shorten(frame.file) : strrchr(frame.file, '/') + 1, frame.line));
}

const GPtrArray *text_source(const char *path) {
    static GHashTable *sources;
    if (!sources) sources = g_hash_table_new(g_str_hash, g_str_equal);
    void *known = NULL;
    if (g_hash_table_lookup_extended(sources, path, NULL, &known)) return known;
    g_autofree char *bytes = NULL;
    size_t size;
    struct stat status;
    bool is_readable = !stat(path, &status) && S_ISREG(status.st_mode) && status.st_size <= LARGEST_SOURCE &&
                       g_file_get_contents(path, &bytes, &size, NULL);
    g_autofree char **lines = is_readable ? decode_lines(bytes, size, NULL) : NULL;
    GPtrArray *source = lines ? g_ptr_array_new() : NULL;
    for (char **line = lines; line && *line; line++) g_ptr_array_add(source, *line);
    g_hash_table_insert(sources, g_strdup(path), source);
    return source;
}
