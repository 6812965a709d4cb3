// The functions of switch.h for the System V convention.
//
//   saved -> mxcsr, x87 control | r15 r14 r13 r12 rbx rbp | return address       64 bytes
#pragma once

#define UW_PUSH(name) "push %" #name "; .cfi_adjust_cfa_offset 8; .cfi_rel_offset %" #name ", 0\n"
#define UW_POP(name) "pop %" #name "; .cfi_adjust_cfa_offset -8; .cfi_restore %" #name "\n"

// clang-format off
__asm__(
    UW_BEGIN(uw_switch_stack)
    UW_PUSH(rbp) UW_PUSH(rbx) UW_PUSH(r12) UW_PUSH(r13) UW_PUSH(r14) UW_PUSH(r15)
    "   sub $8, %rsp; .cfi_adjust_cfa_offset 8\n"
    "   stmxcsr (%rsp)\n"
    "   fnstcw 4(%rsp)\n"
    "   mov (%rsp), %eax\n"
    "   movzwl 4(%rsp), %ecx\n"
    "   mov %rsp, (%rdi)\n"
    "   mov %rsi, %rsp\n"
    "   xor (%rsp), %eax\n"
    "   and $0xffc0, %eax\n" // the rest are exception flags
    "   xor 4(%rsp), %cx\n"
    "   or %ecx, %eax\n"
    "   jz 1f\n"
    "   ldmxcsr (%rsp)\n"
    "   fnclex\n" // or another's flag could set off a trap that this one has enabled
    "   fldcw 4(%rsp)\n"
    "1: add $8, %rsp; .cfi_adjust_cfa_offset -8\n"
    UW_POP(r15) UW_POP(r14) UW_POP(r13) UW_POP(r12) UW_POP(rbx) UW_POP(rbp)
    // The processor predicts where a jump goes, but takes a `ret` to go back to the stack that was left.
    "   pop %rcx; .cfi_adjust_cfa_offset -8; .cfi_register %rip, %rcx\n"
    "   jmp *%rcx\n"
    UW_END(uw_switch_stack)

    UW_BEGIN(uw_prepare_stack)
    "   lea -64(%rdi), %rax\n"
    "   stmxcsr (%rax)\n"
    "   fnstcw 4(%rax)\n"
    "   mov %rdx, 32(%rax)\n"
    "   mov %rsi, 40(%rax)\n"
    "   movq $0, 48(%rax)\n"
    "   lea 1f(%rip), %rcx\n"
    "   mov %rcx, 56(%rax)\n"
    "   ret\n"
    UW_END(uw_prepare_stack)

    UW_BEGIN(uw_stack_base)
    "   .cfi_undefined %rip\n"
    "   nop\n" // a debugger looks up the address before a return address
    "1: mov %r12, %rdi\n"
    "   call *%rbx\n"
    "   ud2\n"
    UW_END(uw_stack_base));
// clang-format on
