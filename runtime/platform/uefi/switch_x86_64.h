// The functions of switch.h for Microsoft's convention. Interrupts use the same stack, so nothing is kept
// below the stack pointer.
//
//   saved -> xmm6 ... xmm15 | mxcsr, x87 control | r15 r14 r13 r12 rsi rdi rbx rbp | return address
//            0                160                  168                               232
#pragma once

// clang-format off
__asm__(
    UW_BEGIN(uw_switch_stack)
    ".irp name, rbp, rbx, rdi, rsi, r12, r13, r14, r15\n push %\\name\n .endr\n"
    "   sub $168, %rsp\n"
    ".irp n, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15\n movaps %xmm\\n, 16 * \\n - 96(%rsp)\n .endr\n"
    "   stmxcsr 160(%rsp)\n"
    "   fnstcw 164(%rsp)\n"
    "   mov 160(%rsp), %eax\n"
    "   movzwl 164(%rsp), %r8d\n"
    "   mov %rsp, (%rcx)\n"
    "   mov %rdx, %rsp\n"
    "   xor 160(%rsp), %eax\n"
    "   and $0xffc0, %eax\n" // the rest are exception flags
    "   xor 164(%rsp), %r8w\n"
    "   or %r8d, %eax\n"
    "   jz 1f\n"
    "   ldmxcsr 160(%rsp)\n"
    "   fnclex\n"
    "   fldcw 164(%rsp)\n"
    "1:\n"
    ".irp n, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15\n movaps 16 * \\n - 96(%rsp), %xmm\\n\n .endr\n"
    "   add $168, %rsp\n"
    ".irp name, r15, r14, r13, r12, rsi, rdi, rbx, rbp, rcx\n pop %\\name\n .endr\n"
    "   jmp *%rcx\n"

    UW_BEGIN(uw_prepare_stack)
    "   lea -240(%rcx), %rax\n"
    "   stmxcsr 160(%rax)\n"
    "   fnstcw 164(%rax)\n"
    "   mov %r8, 192(%rax)\n"
    "   mov %rdx, 216(%rax)\n"
    "   movq $0, 224(%rax)\n"
    "   lea uw_stack_base(%rip), %rcx\n"
    "   mov %rcx, 232(%rax)\n"
    "   ret\n"

    UW_BEGIN(uw_stack_base)
    "   mov %r12, %rcx\n"
    "   sub $32, %rsp\n" // the callee's room for its arguments
    "   call *%rbx\n"
    "   ud2\n");
// clang-format on
