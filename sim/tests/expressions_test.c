#include <criterion/criterion.h>
#include <string.h>

#include "report/expressions.h"

// The column is that of the last `mark` in the line.
static void expect(const char *line, const char *mark, const char *name) {
    g_autofree char *found = expression_in_line(line, (int)(g_strrstr(line, mark) - line) + 1);
    cr_assert(!g_strcmp0(found, name), "%s: %s", line, found ? found : "nothing");
}

Test(expressions, a_member_is_named_as_it_is_written) {
    expect("    int a = node->next->value + 1;", "next", "node->next");
    expect("    int a = node->next->value + 1;", "value", "node->next->value");
    expect("    if (x) node->inner.count += other->count;", "+=", "node->inner.count");
    expect("    node->count++;", "++", "node->count");
    expect("    *node->slot = 1;", "slot", "node->slot");
    expect("    x->y = atomic_load(&deque->top);", "atomic_load", "deque->top");
}

Test(expressions, what_is_reached_through_a_member_is_not) {
    expect("    *node->slot = 1;", "=", NULL);
    expect("    x->y = atomic_load(deque->pointer);", "atomic_load", NULL);
    expect("    atomic_store(&ring->slots[i], 1);", "atomic_store", NULL);
    expect("    node->items[2] = 1;", "=", NULL);
    expect("    a = items[2].inner->count;", "count", NULL);
    expect("    a = strlen(node->name);", "strlen", NULL);
    expect("    node->copy(to, from);", "copy", NULL);
    cr_assert_null(expression_in_line("a->b = 1;", 0));
    cr_assert_null(expression_in_line("a->b = 1;", 99));
}
