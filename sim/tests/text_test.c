#include <criterion/criterion.h>

#include "report/text.h"

Test(text, nothing_printed_can_act_on_a_terminal) {
    cr_assert_str_eq(text_printable("a\033[2J\xff\xc2\x9b\n", -1, false), "a\\x1b[2J\\xff\\xc2\\x9b\\n");
    cr_assert_str_eq(text_printable("日本\0\t", 8, true), "日本\\x00\t");
}

Test(text, markup_and_shell_words_stay_text) {
    cr_assert_str_eq(text_markup("<b a=\"&\">\x01"), "&lt;b a=&quot;&amp;&quot;&gt;\\x01");
    cr_assert_str_eq(text_shell_word("-DX=a/b.c"), "-DX=a/b.c");
    cr_assert_str_eq(text_shell_word("$(it's)"), "'$(it'\\''s)'");
    cr_assert_str_eq(text_shell_word(""), "''");
}

Test(text, counts_agree_with_their_noun) {
    cr_assert_str_eq(text_count(1, "step"), "1 step");
    cr_assert_str_eq(text_count(1234567, "step"), "1,234,567 steps");
}
