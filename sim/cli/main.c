#include <string.h>
#include <unweave/version.h>

#include "cli/cc.h"
#include "cli/commands.h"
#include "cli/system.h"
#include "cli/verdict.h"
#include "scenario/words.h"

int main(int count, char **words) {
    static void (*const commands[])(const struct arguments *, struct results *) = {
        command_run, command_replay, command_shrink, command_graph};
    if (count < 2) say_to_standard_error();
    if (count < 2 || !strcmp(words[1], "--help") || !strcmp(words[1], "-h") || !strcmp(words[1], "help")) {
        print_help();
        return count < 2 ? STATUS_BAD_INPUT : STATUS_PASSED;
    }
    if (!strcmp(words[1], "--version")) {
        say("unweave " UW_VERSION "\n");
        return STATUS_PASSED;
    }
    // CMake takes the C compiler for its assembler too, but only the first word of it.
    if (words[1][0] == '-' && g_strv_contains((const char *const *)words, "-c"))
        command_cc(count - 1, words + 1);
    g_autoptr(GError) error = NULL;
    int command = choose_word(words[1], command_names, "command", &error);
    if (command < 0) die("%s", error->message);
    if (command == COMMAND_CC) command_cc(count - 2, words + 2);
    struct arguments arguments = {.invoked_as = words[0], .command = (enum command)command};
    prepare_process();
    arguments_parse(&arguments, count - 2, words + 2);
    if (arguments.export)
        command_export(&arguments);
    else
        commands[command](&arguments, verdict_begin(&arguments));
    return verdict_give();
}
