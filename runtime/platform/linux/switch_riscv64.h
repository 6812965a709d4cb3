// The functions of switch.h for the LP64D convention.
//
//   saved -> s0 ... s11 | fs0 ... fs11 | rounding mode | ra       208 bytes
#pragma once

#define UW_EACH_SAVED(integer, real) \
    ".irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11\n" integer " s\\n, 8 * \\n(sp)\n" real \
    " fs\\n, 96 + 8 * \\n(sp)\n.endr\n"

// clang-format off
__asm__(
    UW_BEGIN(uw_switch_stack)
    "   addi sp, sp, -208; .cfi_def_cfa_offset 208\n"
    "   sd ra, 200(sp)\n"
    UW_EACH_SAVED("sd", "fsd")
    "   .cfi_offset ra, -8; .cfi_offset s0, -208\n"
    "   frrm t0\n"
    "   sd t0, 192(sp)\n"
    "   sd sp, 0(a0)\n"
    "   mv sp, a1\n"
    "   ld t1, 192(sp)\n"
    "   beq t0, t1, 1f\n"
    "   fsrm t1\n"
    "1: ld ra, 200(sp)\n"
    UW_EACH_SAVED("ld", "fld")
    "   addi sp, sp, 208; .cfi_def_cfa_offset 0; .cfi_restore ra; .cfi_restore s0\n"
    "   ret\n"
    UW_END(uw_switch_stack)

    UW_BEGIN(uw_prepare_stack)
    "   addi a0, a0, -208\n"
    "   sd zero, 0(a0)\n"
    "   sd a1, 8(a0)\n"
    "   sd a2, 16(a0)\n"
    "   frrm t0\n"
    "   sd t0, 192(a0)\n"
    "   lla t0, 1f\n"
    "   sd t0, 200(a0)\n"
    "   ret\n"
    UW_END(uw_prepare_stack)

    UW_BEGIN(uw_stack_base)
    "   .cfi_undefined ra\n"
    "   nop\n" // a debugger looks up the address before a return address
    "1: mv a0, s2\n"
    "   jalr s1\n"
    "   unimp\n"
    UW_END(uw_stack_base));
// clang-format on
