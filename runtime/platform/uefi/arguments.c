// The shell has split its command line already. Any other loader gives one string with no program name.
#include "platform/uefi/arguments.h"

#include "platform/uefi/paths.h"
#include "platform/uefi/unicode.h"

struct arguments {
    char **words;
    int count;
    char *free_text;
};

static bool reserve(struct arguments *arguments, size_t most_words, size_t most_units) {
    size_t table_size = (most_words + 1) * sizeof(char *);
    char **words = uw_platform_allocate(table_size + most_units * UW_UEFI_MOST_BYTES_PER_UNIT + most_words);
    if (words) *arguments = (struct arguments){words, 0, (char *)words + table_size};
    return words;
}

static void add(struct arguments *arguments, const CHAR16 *word, size_t length) {
    arguments->words[arguments->count++] = arguments->free_text;
    arguments->free_text = uw_uefi_narrow(arguments->free_text, word, length);
}

static void take_from_shell(struct arguments *arguments, const EFI_SHELL_PARAMETERS_PROTOCOL *shell) {
    size_t units = 0;
    for (size_t i = 0; i < shell->Argc; i++) units += uw_uefi_wide_length(shell->Argv[i]);
    if (!reserve(arguments, shell->Argc, units)) return;
    for (size_t i = 0; i < shell->Argc; i++)
        add(arguments, shell->Argv[i], uw_uefi_wide_length(shell->Argv[i]));
}

// A boot entry's options may as well be binary data, which is no command line.
static size_t text_length(const CHAR16 *options, size_t most) {
    size_t length = 0;
    for (; length < most && options[length]; length++) {
        CHAR16 unit = options[length];
        if (unit < ' ' && unit != '\t' && unit != '\r' && unit != '\n') return 0;
    }
    return length;
}

// Blanks divide words, except between double quotes. It removes the quotes from `line`.
static void split(struct arguments *arguments, CHAR16 *line, size_t length) {
    for (size_t at = 0; at < length; at++) {
        if (line[at] <= ' ') continue;
        CHAR16 *word = line + at, *end = word;
        for (bool is_quoted = false; at < length && (is_quoted || line[at] > ' '); at++) {
            if (line[at] == '"')
                is_quoted = !is_quoted;
            else
                *end++ = line[at];
        }
        add(arguments, word, end - word);
    }
}

static void take_from_loader(struct arguments *arguments, const EFI_LOADED_IMAGE *image) {
    bool has_options = image && image->LoadOptions && image->LoadOptionsSize % sizeof(CHAR16) == 0;
    size_t length = has_options ? image->LoadOptionsSize / sizeof(CHAR16) : 0;
    CHAR16 *path = uw_uefi_file_path(image ? image->FilePath : NULL);
    CHAR16 *line = uw_platform_allocate(length * sizeof *line); // the options need not be aligned
    const CHAR16 *name = path && *path ? path : u"program";
    size_t name_length = uw_uefi_wide_length(name);
    if (path && line && reserve(arguments, 1 + (length + 1) / 2, name_length + length)) {
        if (length) __builtin_memcpy(line, image->LoadOptions, length * sizeof *line);
        add(arguments, name, name_length);
        split(arguments, line, text_length(line, length));
    }
    uw_platform_free(line);
    uw_platform_free(path);
}

char **uw_uefi_arguments(int *count) {
    struct arguments arguments = {0};
    const EFI_SHELL_PARAMETERS_PROTOCOL *shell = uw_uefi_shell_parameters();
    if (shell && shell->Argc)
        take_from_shell(&arguments, shell);
    else
        take_from_loader(&arguments, uw_uefi_loaded_image());
    if (arguments.words) arguments.words[arguments.count] = NULL;
    *count = arguments.count;
    return arguments.words;
}
