// The functions of switch.h, alike on Linux and firmware. The includer defines UW_BEGIN and UW_END, which
// bracket a function, and UW_UNWIND, which passes or drops a directive for debuggers. x18 is the platform's.
//
//   saved -> x29 x30 | x19 ... x28 | d8 ... d15 | fpcr, unused       176 bytes
#pragma once

// clang-format off
__asm__(
    UW_BEGIN(uw_switch_stack)
    "   stp x29, x30, [sp, #-176]!\n"
    UW_UNWIND(".cfi_def_cfa_offset 176; .cfi_offset x29, -176; .cfi_offset x30, -168")
    "   stp x19, x20, [sp, #16]\n"
    "   stp x21, x22, [sp, #32]\n"
    "   stp x23, x24, [sp, #48]\n"
    "   stp x25, x26, [sp, #64]\n"
    "   stp x27, x28, [sp, #80]\n"
    "   stp d8, d9, [sp, #96]\n"
    "   stp d10, d11, [sp, #112]\n"
    "   stp d12, d13, [sp, #128]\n"
    "   stp d14, d15, [sp, #144]\n"
    "   mrs x2, fpcr\n"
    "   str x2, [sp, #160]\n"
    "   mov x3, sp\n"
    "   str x3, [x0]\n"
    "   mov sp, x1\n"
    "   ldr x3, [sp, #160]\n"
    "   cmp x2, x3\n"
    "   b.eq 1f\n"
    "   msr fpcr, x3\n"
    "1: ldp x19, x20, [sp, #16]\n"
    "   ldp x21, x22, [sp, #32]\n"
    "   ldp x23, x24, [sp, #48]\n"
    "   ldp x25, x26, [sp, #64]\n"
    "   ldp x27, x28, [sp, #80]\n"
    "   ldp d8, d9, [sp, #96]\n"
    "   ldp d10, d11, [sp, #112]\n"
    "   ldp d12, d13, [sp, #128]\n"
    "   ldp d14, d15, [sp, #144]\n"
    "   ldp x29, x30, [sp], #176\n"
    UW_UNWIND(".cfi_def_cfa_offset 0; .cfi_restore x29; .cfi_restore x30")
    "   ret\n"
    UW_END(uw_switch_stack)

    UW_BEGIN(uw_prepare_stack)
    "   sub x0, x0, #176\n"
    "   adr x3, 1f\n"
    "   stp xzr, x3, [x0]\n"
    "   stp x1, x2, [x0, #16]\n"
    "   mrs x3, fpcr\n"
    "   str x3, [x0, #160]\n"
    "   ret\n"
    UW_END(uw_prepare_stack)

    UW_BEGIN(uw_stack_base)
    UW_UNWIND(".cfi_undefined x30")
    "   nop\n" // a debugger looks up the address before a return address
    "1: mov x0, x20\n"
    "   blr x19\n"
    "   brk #1\n"
    UW_END(uw_stack_base));
// clang-format on
