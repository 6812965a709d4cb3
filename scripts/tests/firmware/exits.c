// exits return|deep|handler STATUS
#include "raw.h"

static int status;

// They are out of order here, and only their priorities can put that right.
__attribute__((constructor)) static void construct_last(void) {
    say("constructor");
}

__attribute__((constructor(1000))) static void construct_second(void) {
    say("constructor 1000");
}

__attribute__((constructor(150))) static void construct_first(void) {
    say("constructor 150");
}

__attribute__((destructor)) static void destroy_first(void) {
    say("destructor");
}

__attribute__((destructor(150))) static void destroy_last(void) {
    say("destructor 150");
}

static void leave(void *data) {
    (void)data;
    uw_exit(status);
}

static int by_return(void) {
    return status;
}

static int from_callback(void) {
    uw_loop_add_defer(uw_loop_default(), leave, NULL, NULL);
    return uw_loop_run(uw_loop_default(), UW_NO_TOKEN);
}

static int from_handler(void) {
    uw_atexit(leave, NULL);
    return 0;
}

int main(int count, char **arguments) {
    static const struct test_case cases[] = {
        {"return", by_return}, {"deep", from_callback}, {"handler", from_handler}};
    for (const char *digit = arguments[count - 1]; *digit; digit++) status = status * 10 + *digit - '0';
    uw_atexit(say, "cleanup");
    return RUN_CASE(cases, arguments);
}
