// Moves to a stack that context_switch left, and takes back its registers.
    .macro resume stack
    mov \stack, %rsp
    pop %r15
    pop %r14
    pop %r13
    pop %r12
    pop %rbx
    pop %rbp
    .endm

// void context_switch(void **from, void *to)
//
// Nearly every switch leaves and arrives at the same call in the scheduler, so `ret` is predicted.
    .text
    .globl context_switch
    .hidden context_switch
    .type context_switch, @function
    .p2align 4
context_switch:
    push %rbp
    push %rbx
    push %r12
    push %r13
    push %r14
    push %r15
    mov %rsp, (%rdi)
    resume %rsi
    ret
    .size context_switch, . - context_switch

// void context_call(void *to, void (*function)(void))
    .globl context_call
    .hidden context_call
    .type context_call, @function
context_call:
    resume %rdi
    jmp *%rsi
    .size context_call, . - context_call

    .section .note.GNU-stack, "", @progbits
