// 4096 stubs of 16 bytes, each of which passes its own number to refuse_import.
    .text
    .globl refusal_stubs
    .hidden refusal_stubs
    .p2align 4
refusal_stubs:
    .set number, 0
    .rept 4096
    mov $number, %edi
    jmp refuse_import
    .p2align 4
    .set number, number + 1
    .endr

    .section .note.GNU-stack, "", @progbits
