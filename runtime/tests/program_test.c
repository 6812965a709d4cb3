// The builder and the disassembler, each read through the other.
#include <criterion/criterion.h>

#include <unweave/unweave.h>

static const char *text_of(uw_program *program) {
    static char text[1024];
    uw_code code = uw_program_code(program);
    size_t used = 0;
    for (size_t i = 0; i < code.instruction_count; i++) {
        used += (size_t)uw_disassemble(text + used, sizeof text - used, code.instructions[i], false);
        used += (size_t)uw_snprintf(text + used, sizeof text - used, "; ");
    }
    return text;
}

static uw_status load(uw_program *program) {
    UW_SCOPED(uw_continuation) continuation = uw_continuation_new(uw_loop_default());
    return uw_continuation_load(continuation, uw_program_code(program));
}

Test(program, steps_are_pushed_in_reverse_after_the_slots) {
    UW_SCOPED(uw_string) string = uw_string_new(NULL, 0);
    uw_program program = {0};
    uw_slot zero = uw_program_word(&program, 0), large = uw_program_word(&program, UINT64_MAX);
    uw_slot target = uw_program_capability(&program, UW_NULL_CAPABILITY);
    uw_slot lent = uw_program_capability(&program, uw_string_capability(string));
    uw_program_call(&program, target, UW_SLOTS(lent, large, UW_IN_STRING, zero), UW_SLOTS(zero));
    uw_program_nb_send(&program, target, UW_SLOTS(UW_OUT_STRING));
    uw_program_lend(&program, lent, lent);
    cr_assert_eq(load(&program), UW_OK);
    uw_program_accept(&program, target, UW_EMPTY_MESSAGE);
    uw_program_await_last(&program, target, UW_SLOTS(lent));
    uw_program_accept_last(&program, target, UW_SLOTS(large));
    uw_program_except(&program, target, UW_SLOTS(zero));
    uw_program_finally(&program, lent, UW_EMPTY_MESSAGE);
    uw_program_lend(&program, 0, 0);
    uw_program_send(&program, target, UW_EMPTY_MESSAGE);
    cr_assert_str_eq(
        text_of(&program),
        "allocate 2 words 3 capabilities; set c1 #1; set w1 18446744073709551615; send c0; set-string; "
        "finally c1; except c0 w0; accept-last c0 w1; await-last c0 c1; accept c0; "
        "set-string in c1 out c1; nb-send c0 out; await c2 w0; send c0 w1 w0 c1 c2 in; ");
    cr_assert_eq(load(&program), UW_OK);
}

static uw_status load_after(void (*add)(uw_program *, uw_slot, uw_slots), bool is_word, uw_slots slots) {
    uw_program program = {0};
    uw_slot word = uw_program_word(&program, 1),
            capability = uw_program_capability(&program, UW_NULL_CAPABILITY);
    add(&program, is_word ? word : capability, slots);
    return load(&program);
}

Test(program, a_mistake_is_reported_by_the_load) {
    uw_program other = {0};
    uw_slot w = uw_program_word(&other, 0), c = uw_program_capability(&other, UW_NULL_CAPABILITY);
    cr_assert_eq(load_after(uw_program_send, false, UW_SLOTS(w, w, w, w, w, w, w, w, c, c, c, c)), UW_OK);
    cr_assert_eq(load_after(uw_program_send, false, UW_SLOTS(w, w, w, w, w, w, w, w, w)),
                 UW_INVALID_ARGUMENT);
    cr_assert_eq(load_after(uw_program_await, false, UW_SLOTS(c, c, c, c, c)), UW_INVALID_ARGUMENT);
    cr_assert_eq(load_after(uw_program_await, false, UW_SLOTS(UW_IN_STRING)), UW_INVALID_ARGUMENT);
    cr_assert_eq(load_after(uw_program_send, true, UW_EMPTY_MESSAGE), UW_BAD_INDEX);
    cr_assert_eq(load_after(uw_program_send, false, UW_SLOTS(uw_program_word(&other, 0))), UW_BAD_INDEX);
    cr_assert_eq(load_after(uw_program_send, false, UW_SLOTS(7)), UW_BAD_INDEX);
    cr_assert_eq(load_after(uw_program_send, false, UW_SLOTS(UW_OUT_STRING)), UW_BAD_INDEX);
}

Test(program, one_that_outgrows_a_continuation_is_refused) {
    uw_program deep = {0}, wordy = {0}, capable = {0};
    uw_slot target = uw_program_capability(&deep, UW_NULL_CAPABILITY);
    for (int count = 1; count <= 300; count++) {
        uw_program_nb_send(&deep, target, UW_EMPTY_MESSAGE);
        uw_program_word(&wordy, 1);
        uw_program_capability(&capable, (uw_capability){1, 2, 3});
        cr_assert_eq(load(&deep), count < UW_STACK_DEPTH ? UW_OK : UW_STACK_FULL);
        cr_assert_eq(load(&wordy), count <= UW_WORD_SLOTS ? UW_OK : UW_NO_SLOTS);
        cr_assert_eq(load(&capable), count <= UW_CAPABILITY_SLOTS ? UW_OK : UW_NO_SLOTS);
    }
}

Test(program, a_disassembly_is_cut_to_its_buffer) {
    char text[8];
    cr_assert_eq(uw_disassemble(text, sizeof text, (uw_instruction){{0xee, 1}}, false), 36);
    cr_assert_str_eq(text, "raw ee0");
    cr_assert_eq(uw_disassemble(NULL, 0, (uw_instruction){{UW_OPCODE_NOTHING}}, true), 7);
}
