// The command's dealings with the system: errors, Ctrl-C and child processes.
#pragma once

#include <glib.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

enum { STATUS_PASSED = 0, STATUS_FAILED = 1, STATUS_BAD_INPUT = 2, STATUS_INTERRUPTED = 130 };

// Prints "unweave: ..." and exits with STATUS_BAD_INPUT.
_Noreturn void die(const char *format, ...) G_GNUC_PRINTF(1, 2);

// What `die` said, or NULL.
const char *cause_of_death(void);

// Prints "unweave: warning: ..." on standard error.
void say_warning(const char *format, ...) G_GNUC_PRINTF(1, 2);

// Writes text for people, with anything that could act on a terminal spelled out.
void say(const char *format, ...) G_GNUC_PRINTF(1, 2);

// The same, but always to standard error.
void say_error(const char *format, ...) G_GNUC_PRINTF(1, 2);

// Standard output carries a report, so `say` is to use standard error.
void say_to_standard_error(void);

// Undoes what we may have inherited, but cannot work with.
void prepare_process(void);

// From here, the first SIGINT or SIGTERM sets a flag, and the second ends the command at once.
void catch_interrupts(void);
bool is_interrupted(void);

// A path in the tree that this command is part of, such as "lib". The caller frees it. Dies if no
// program could load the simulator from there.
char *home_path(const char *relative);

// Runs a program found on PATH, with no shell, from the root folder so that ours cannot matter.
// Descriptor `captured`, 1 or 2, goes to `output`. It ends if the command does, or is interrupted.
// Dies if there is no such program; `package` is the Debian package that has it.
bool run_tool(const char *const *arguments, const char *package, int captured, GString *output);

// A path by which child processes can reach what we have open. The caller frees it.
char *descriptor_path(int descriptor);

// A file with no name, holding `text`, that child processes can open by the returned path. It lasts
// until `*descriptor` is closed, or for good if that is NULL.
char *temporary_file(const char *text, int *descriptor);

double seconds_now(void);
