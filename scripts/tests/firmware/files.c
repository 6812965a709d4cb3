// files read PATH | write PATH TEXT | large PATH | interrupt PATH
#include "raw.h"

enum { LARGE_SIZE = 300001 };

static char **operands;
static char large[LARGE_SIZE];

static int read_file(void) {
    UW_SCOPED_BLOCK char *text = NULL;
    uw_status status = uw_file_read(operands[0], &text, NULL);
    uw_printf("%s", status == UW_OK ? text : uw_status_name(status));
    return status;
}

static int write_file(void) {
    uw_status status = uw_file_write(operands[0], operands[1], uw_snprintf(NULL, 0, "%s", operands[1]));
    say((void *)uw_status_name(status));
    return status;
}

static int write_and_compare(void) {
    for (size_t i = 0; i < sizeof large; i++) large[i] = (char)(i % 251);
    report("write", uw_file_write(operands[0], large, sizeof large));
    UW_SCOPED_BLOCK char *copy = NULL;
    size_t size;
    report("read", uw_file_read(operands[0], &copy, &size));
    return size != sizeof large || __builtin_memcmp(copy, large, size) != 0;
}

// A write yields at its start and after each 64 KiB, so the third turn is in the middle of it.
static bool await_break_midway(void *data) {
    static int turns;
    (void)data;
    if (++turns < 3) return UW_KEEP;
    say("ready");
    while (!uw_interrupted()) continue;
    return UW_REMOVE;
}

static int write_until_break(void) {
    uw_loop_add_idle(uw_loop_default(), await_break_midway, NULL, NULL);
    report("write", uw_file_write(operands[0], large, sizeof large));
    return 0;
}

int main(int count, char **arguments) {
    static const struct test_case cases[] = {{"read", read_file},
                                             {"write", write_file},
                                             {"large", write_and_compare},
                                             {"interrupt", write_until_break}};
    operands = arguments + 2;
    return count < 3 ? 2 : RUN_CASE(cases, arguments);
}
