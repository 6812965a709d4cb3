// Keys from what is not a terminal.
#include "linux_case.h"

enum { ESCAPE = 27, REPLACEMENT = 0xfffd };

// A source takes one key a turn.
static void drain(uw_loop loop) {
    for (int turn = 0; turn < 200; turn++) OK(uw_loop_dispatch(loop));
}

#define EXPECT(keys, ...) expect(keys, (uw_key[]){__VA_ARGS__}, sizeof((uw_key[]){__VA_ARGS__}))

static void expect(struct keys *keys, const uw_key *wanted, size_t size) {
    drain(uw_loop_default());
    assert(keys->count * sizeof *wanted == size && !memcmp(keys->seen, wanted, size));
    keys->count = 0;
}

static void file_to_input(const char *text) {
    OK(uw_file_write("input", text, strlen(text)));
    assert(!close(STDIN_FILENO) && open("input", O_RDONLY) == STDIN_FILENO);
}

static struct keys keys, others;

CASE(text_and_sequences_are_decoded, passes) {
    int input = pipe_to_input();
    watch_keys(uw_loop_default(), &keys);
    put(input, "aé€😀\t\r\n\n\r\x7f\b");
    EXPECT(&keys, 'a', 0xe9, 0x20ac, 0x1f600, '\t', '\n', '\n', '\n', '\b', '\b');
    put(input, "\33[A\33[B\33OC\33[1;5D\33[H\33OF\33[1~\33[8~\33[2~\33[3;2~\33[5$\33[6^");
    EXPECT(&keys, UW_KEY_UP, UW_KEY_DOWN, UW_KEY_RIGHT, UW_KEY_LEFT, UW_KEY_HOME, UW_KEY_END, UW_KEY_HOME,
           UW_KEY_END, UW_KEY_INSERT, UW_KEY_DELETE, UW_KEY_PAGE_UP, UW_KEY_PAGE_DOWN);
    put(input, "\33OP\33OS\33[[E\33[15~\33[17~\33[24~");
    EXPECT(&keys, UW_KEY_F1, UW_KEY_F1 + 3, UW_KEY_F1 + 4, UW_KEY_F1 + 4, UW_KEY_F1 + 5, UW_KEY_F1 + 11);
    put(input, "\33[200~\33[4294967297~\33[?1;2c\33x\33Oz\33[\n\33\33[A\33");
    EXPECT(&keys, ESCAPE, 'x', ESCAPE, 'O', 'z', ESCAPE, '[', '\n', ESCAPE, UW_KEY_UP, ESCAPE);
    put(input, "\xff\xc0\xe2\x82z\xed\xa0\xf4\x90");
    EXPECT(&keys, REPLACEMENT, REPLACEMENT, REPLACEMENT, 'z', REPLACEMENT, REPLACEMENT, REPLACEMENT,
           REPLACEMENT);
    assert(!(fcntl(STDIN_FILENO, F_GETFL) & O_NONBLOCK));
}

CASE(a_sequence_with_no_end_is_plain_keys, passes) {
    int input = pipe_to_input();
    watch_keys(uw_loop_default(), &keys);
    put(input, "\33[");
    for (int i = 0; i < 100; i++) put(input, "1");
    drain(uw_loop_default());
    assert(keys.count == 102 && keys.seen[0] == ESCAPE && keys.seen[101] == '1');
}

CASE(a_key_may_come_in_parts, passes) {
    int input = pipe_to_input();
    watch_keys(uw_loop_default(), &keys);
    put(input, "a\xe2\x82");
    EXPECT(&keys, 'a');
    put(input, "\xac\33[1");
    EXPECT(&keys, 0x20ac);
    put(input, "5~\xe2");
    EXPECT(&keys, UW_KEY_F1 + 4);
    close(input);
    EXPECT(&keys, REPLACEMENT);
}

static void expect_unread(const char *wanted) {
    char text[16] = "";
    assert(read(STDIN_FILENO, text, sizeof text - 1) > 0 && !strcmp(text, wanted));
}

CASE(a_pipe_keeps_what_was_not_taken, passes) {
    put(pipe_to_input(), "é\33[Arest");
    keys.limit = 2;
    watch_keys(uw_loop_default(), &keys);
    EXPECT(&keys, 0xe9, UW_KEY_UP);
    expect_unread("rest");
}

CASE(a_file_keeps_even_the_byte_after_an_escape, passes) {
    file_to_input("a\33rest");
    keys.limit = 2;
    watch_keys(uw_loop_default(), &keys);
    EXPECT(&keys, 'a', ESCAPE);
    expect_unread("rest");
}

CASE(the_byte_after_an_escape_goes_to_another_source, passes) {
    int input = pipe_to_input();
    UW_SCOPED(uw_loop) loop = uw_loop_new();
    keys.limit = others.limit = 1;
    watch_keys(uw_loop_default(), &keys);
    watch_keys(loop, &others);
    put(input, "\33x\33y");
    EXPECT(&keys, ESCAPE);
    drain(loop);
    assert(others.count == 1 && others.seen[0] == 'x');
    others = (struct keys){0};
    watch_keys(uw_loop_default(), &keys);
    watch_keys(loop, &others);
    EXPECT(&keys, ESCAPE); // the pipe is empty now, so epoll has nothing to tell
    drain(loop);
    assert(others.count == 1 && others.seen[0] == 'y');
    put(input, "\33z");
    others = (struct keys){.limit = 1};
    drain(loop);
    watch_keys(uw_loop_default(), &keys);
    EXPECT(&keys, 'z');
}

CASE(several_sources_on_one_loop_share_the_keys, passes) {
    int input = pipe_to_input();
    uw_source sources[40];
    for (int i = 0; i < 40; i++) sources[i] = watch_keys(uw_loop_default(), &keys);
    put(input, "abc");
    EXPECT(&keys, 'a', 'b', 'c');
    for (int i = 1; i < 40; i++) OK(uw_source_remove(sources[i]));
    put(input, "de");
    EXPECT(&keys, 'd', 'e');
}

CASE(closed_streams_stay_closed, passes) {
    int errors = dup(STDERR_FILENO);
    for (int stream = 0; stream < 2; stream++) close(stream);
    watch_keys(uw_loop_default(), &keys);
    drain(uw_loop_default());
    assert(!keys.count && dup(errors) == 0 && dup(errors) == 1);
}

CASE(descriptors_are_above_two, passes) {
    pipe_to_input();
    close(STDOUT_FILENO);
    watch_keys(uw_loop_default(), &keys);
    assert(dup(STDIN_FILENO) == STDOUT_FILENO);
}

CASE(descriptors_are_closed_on_exec_and_given_back, passes) {
    pipe_to_input();
    int before = count_entries("/proc/self/fd"), first_free = dup(STDIN_FILENO);
    close(first_free);
    uw_loop loop = uw_loop_new();
    OK(uw_sleep(UW_MILLISECOND, UW_NO_TOKEN));
    assert(uw_loop_iterate_until(loop, UW_NO_EVENT, UW_MILLISECOND, UW_NO_TOKEN) == UW_TIMED_OUT);
    assert(count_entries("/proc/self/fd") == before);
    watch_keys(loop, &keys);
    int opened = count_entries("/proc/self/fd") - before, closed_on_exec = 0;
    for (int each = first_free; each < 64; each++) closed_on_exec += fcntl(each, F_GETFD) == FD_CLOEXEC;
    assert(opened > 0 && closed_on_exec == opened);
    OK(uw_loop_free(loop));
    assert(count_entries("/proc/self/fd") == before);
}

CASE(a_child_that_exits_leaves_its_parent_watching, passes) {
    int input = pipe_to_input();
    watch_keys(uw_loop_default(), &keys);
    pid_t child = fork_child();
    if (!child) exit(0);
    assert(outcome_of(child) == 0);
    put(input, "a");
    EXPECT(&keys, 'a');
}

// The parent takes any event of the epoll that they shared.
CASE(a_child_can_go_on_watching, passes) {
    int input = pipe_to_input();
    watch_keys(uw_loop_default(), &keys);
    pid_t child = fork_child();
    if (!child) {
        drain(uw_loop_default());
        raise(SIGSTOP);
        EXPECT(&keys, 'b');
        exit(0);
    }
    assert(outcome_of(child) == -SIGSTOP);
    keys.limit = 1;
    put(input, "ab");
    EXPECT(&keys, 'a');
    kill(child, SIGCONT);
    assert(outcome_of(child) == 0);
}
