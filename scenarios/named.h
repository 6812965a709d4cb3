// For a program that holds several cases. Its scenario's first argument names the one to run.
#pragma once

#include <assert.h>
#include <string.h>

#include <unweave/unweave.h>

#define MS UW_MILLISECOND
#define SAY(text) uw_printf("%s\n", text)
#define SHOW(what, status) uw_printf("%s: %s\n", what, uw_status_name(status))
#define MUST(call) assert((call) == UW_OK)

struct named_case {
    const char *name;
    void (*run)(void);
};

static const char *second_argument = "";

#define CASE(name) \
    static void name(void); \
    __attribute__((used, section("named_cases"))) static const struct named_case case_##name = {#name, \
                                                                                                name}; \
    static void name(void)

extern const struct named_case __start_named_cases[], __stop_named_cases[];

static inline bool given(const char *argument) {
    return !strcmp(second_argument, argument);
}

static inline void say(void *text) {
    SAY((const char *)text);
}

static inline void quit(void *loop) {
    uw_loop_quit(*(uw_loop *)loop);
}

int main(int count, char **arguments) { // NOLINT(misc-definitions-in-headers): each program includes it once
    if (count > 2) second_argument = arguments[2];
    for (const struct named_case *each = __start_named_cases; count > 1 && each < __stop_named_cases; each++)
        if (!strcmp(each->name, arguments[1])) return each->run(), 0;
    uw_printf("there is no such case\n");
    return 99;
}
