#include "scenario/story_names.h"

#include <string.h>

#include "cc/story_limits.h"
#include "scenario/words.h"

enum { LONGEST_NAME = 48 };

static const char *const reserved[] = {"null", "nothing", "gives", "or", "as", "in", "out", NULL};

static void free_name(void *pointer) {
    g_free(((struct name *)pointer)->text);
    g_free(pointer);
}

static struct name *add(struct names *names, const char *text, enum name_kind kind, unsigned line) {
    struct name *name = g_new(struct name, 1);
    *name = (struct name){.text = g_strdup(text), .kind = kind, .index = names->list->len, .line = line};
    g_ptr_array_add(names->list, name);
    return name;
}

void names_init(struct names *names) {
    *names = (struct names){.list = g_ptr_array_new_with_free_func(free_name)};
    add(names, "null", NAME_CAPABILITY, 0);
}

void names_clear(struct names *names) {
    g_ptr_array_unref(names->list);
}

struct name *names_find(const struct names *names, const char *text) {
    if (!g_ascii_strcasecmp(text, "null")) text = "null"; // as a keyword, it may be in any case
    for (unsigned i = 0; i < names->list->len; i++) {
        struct name *name = names->list->pdata[i];
        if (!name->is_past_use && !strcmp(name->text, text)) return name;
    }
    return NULL;
}

static bool is_well_formed(const char *text) {
    if (!*text || *text == '-' || g_ascii_isdigit(*text)) return false;
    for (; *text; text++)
        if (!g_ascii_isalnum(*text) && *text != '_' && *text != '-' && (unsigned char)*text < 0x80)
            return false;
    return true;
}

static bool can_give(const struct names *names, const char *text, GError **error) {
    g_autofree char *lower = g_ascii_strdown(text, -1);
    if (g_strv_contains(reserved, lower)) return complain(error, "'%s' is a keyword, so it is no name", text);
    if (!is_well_formed(text))
        return complain(error, "'%.80s' is not a name: a letter, and then letters, digits, _ and -", text);
    if (strlen(text) > LONGEST_NAME) return complain(error, "a name can be at most %d bytes", LONGEST_NAME);
    const struct name *earlier = names_find(names, text);
    if (earlier) return complain(error, "the name '%s' is already given on line %u", text, earlier->line);
    return names->list->len <= STORY_MOST_NAMES ||
           complain(error, "a story can have at most %d names", STORY_MOST_NAMES);
}

struct name *names_give(struct names *names, struct cursor *cursor, enum name_kind kind, unsigned line) {
    const char *text;
    if (!cursor_word(cursor, &text) || !can_give(names, text, cursor->error)) return NULL;
    return add(names, text, kind, line);
}

static void complain_of_unknown(const struct names *names, const char *text, unsigned kinds, const char *what,
                                GError **error) {
    g_autoptr(GPtrArray) choices = g_ptr_array_new();
    for (unsigned i = 0; i < names->list->len; i++) {
        const struct name *name = names->list->pdata[i];
        if (!strcmp(name->text, text)) {
            complain(error, "'%s' is given on line %u, and lasts only as long as its `if`", text, name->line);
            return;
        }
        if (!name->is_past_use && (name->kind & kinds)) g_ptr_array_add(choices, name->text);
    }
    g_ptr_array_add(choices, NULL);
    bool close = false;
    const char *nearest = nearest_word(text, (const char *const *)choices->pdata, &close);
    if (nearest && close)
        complain(error, "unknown name '%.80s'; did you mean '%s'?", text, nearest);
    else
        complain(error, "unknown name '%.80s'; this has to be %s that an earlier line named", text, what);
}

static const char *described(enum name_kind kind) {
    switch (kind) {
    case NAME_CONTINUATION: return "a continuation";
    case NAME_ENDPOINT: return "an endpoint";
    case NAME_STRING: return "a string";
    case NAME_OUTCOME: return "an outcome";
    default: return "a capability";
    }
}

struct name *names_use(const struct names *names, struct cursor *cursor, unsigned kinds, const char *what) {
    const char *text;
    if (!cursor_word(cursor, &text)) return NULL;
    struct name *name = names_find(names, text);
    if (!name)
        complain_of_unknown(names, text, kinds, what, cursor->error);
    else if (!(name->kind & kinds))
        complain(cursor->error, "'%s' is %s, not %s", text, described(name->kind), what);
    else if (name->index >= names->first_racing && name->index < names->end_racing)
        complain(cursor->error, "'%s' is given by another thread, on line %u; use it after the `together`",
                 text, name->line);
    else
        return name;
    return NULL;
}

void names_retire(struct names *names, unsigned first) {
    for (unsigned i = first; i < names->list->len; i++)
        ((struct name *)names->list->pdata[i])->is_past_use = true;
}
