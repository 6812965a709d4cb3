// Each test is its own process, so its exit status shows what cleanup did.
#include <criterion/criterion.h>

#include <unweave/lifecycle.h>

static int digits;

static void append(void *digit) {
    digits = digits * 10 + *(const char *)digit - '0';
}

static void exit_with_digits(void *unused) {
    (void)unused;
    uw_exit(digits);
}

Test(lifecycle, handlers_run_newest_first, .exit_code = 31) {
    uw_atexit(exit_with_digits, NULL);
    uw_atexit(append, "1");
    uw_atexit_handle removed = uw_atexit(append, "2");
    uw_atexit(append, "3");
    cr_assert_eq(uw_atexit_remove(removed), UW_OK);
    uw_exit(0);
}

Test(lifecycle, bad_handlers_and_handles_are_refused) {
    cr_assert_eq(uw_atexit(NULL, NULL).id, 0);
    cr_assert_eq(uw_atexit_remove((uw_atexit_handle){0}), UW_STALE_HANDLE);
    uw_atexit_handle first = uw_atexit(append, "1");
    cr_assert_eq(uw_atexit_remove(first), UW_OK);
    cr_assert_neq(uw_atexit(append, "1").id, first.id);
    cr_assert_eq(uw_atexit_remove(first), UW_STALE_HANDLE);
}
