#include <criterion/criterion.h>

#include "core/random.h"
#include "scenario/words.h"

static char *joined(const char *line) {
    g_autoptr(GPtrArray) words = split_words(line, NULL);
    if (!words) return NULL;
    g_ptr_array_add(words, NULL);
    return g_strjoinv("|", (char **)words->pdata);
}

Test(words, split_at_blanks_outside_quotes) {
    cr_assert_str_eq(joined(" a\tb  \"c d\" 'e #f' g\\ h # comment"), "a|b|c d|e #f|g h");
    cr_assert_str_eq(joined("it's a#b -DX=\"1 2\" \"\" C:\\dir"), "it's|a#b|-DX=1 2||C:\\dir");
    cr_assert_null(joined("a \"b"));
}

Test(words, any_word_survives_quoting) {
    static const char alphabet[] = "ab \t\n\r\"'\\#n\xc2\xa0";
    struct random random = {1};
    for (int round = 0; round < 5000; round++) {
        char word[8] = "";
        for (uint32_t i = random_below(&random, sizeof word); i-- > 0;)
            word[i] = alphabet[random_below(&random, sizeof alphabet - 1)];
        cr_assert_str_eq(joined(quote_word(word)), word);
    }
}

Test(words, numbers_are_whole_and_in_range) {
    uint64_t number;
    cr_assert(parse_number("18446744073709551615", 0, UINT64_MAX, &number, NULL) && number == UINT64_MAX);
    cr_assert(parse_number("1,000_000", 0, UINT64_MAX, &number, NULL) && number == 1000000);
    const char *const bad[] = {"", "-1", "1.5", "1,5", "1e3", "12x", "0", "18446744073709551617", ",000"};
    for (size_t i = 0; i < G_N_ELEMENTS(bad); i++)
        cr_assert_not(parse_number(bad[i], 1, UINT64_MAX, &number, NULL), "%s", bad[i]);
}

Test(words, durations_are_exact) {
    uint64_t duration_ns;
    cr_assert(parse_duration("1.25S", &duration_ns, NULL) && duration_ns == 1250000000);
    cr_assert_str_eq(format_duration(duration_ns), "1250ms");
    cr_assert(parse_duration("2min", &duration_ns, NULL) && duration_ns == 120000000000);
    const char *const bad[] = {"", "5", "s", "-1s", "1.s", "1,5s", "5days", "9999999999h"};
    for (size_t i = 0; i < G_N_ELEMENTS(bad); i++)
        cr_assert_not(parse_duration(bad[i], &duration_ns, NULL), "%s", bad[i]);
}

Test(words, a_slip_gets_the_nearest_word) {
    const char *const choices[] = {"program", "seeds", "expect", NULL};
    GError *error = NULL;
    cr_assert_eq(choose_word("SEEDS", choices, "keyword", NULL), 1);
    cr_assert_eq(choose_word("epxect", choices, "keyword", &error), -1);
    cr_assert_str_eq(error->message, "unknown keyword 'epxect'; did you mean 'expect'?");
}
