#include "core/image.h"

#include <sys/auxv.h>

#include "core/layout.h"

struct image image;

uintptr_t image_dynamic_value(int64_t tag) {
    for (const Elf64_Dyn *entry = image.dynamic; entry->d_tag != DT_NULL; entry++)
        if (entry->d_tag == tag) return entry->d_un.d_val;
    return 0;
}

static struct function_list list_at(int64_t address_tag, int64_t size_tag) {
    return (struct function_list){(void *)image_dynamic_value(address_tag),
                                  image_dynamic_value(size_tag) / sizeof(void *)};
}

void image_load(int (*main)(int, char **, char **)) {
    const Elf64_Phdr *headers = (const Elf64_Phdr *)getauxval(AT_PHDR);
    image.main = main;
    for (const Elf64_Phdr *header = headers; header < headers + getauxval(AT_PHNUM); header++) {
        uintptr_t start = header->p_vaddr, end = start + header->p_memsz;
        if (header->p_type == PT_DYNAMIC) image.dynamic = (const Elf64_Dyn *)start;
        if (header->p_type == PT_TLS) image.has_native_thread_locals = true;
        if (header->p_type == PT_GNU_RELRO) {
            image.relro_start = start & ~(PAGE_BYTES - 1);
            image.relro_end = end & ~(PAGE_BYTES - 1);
        }
        if (header->p_type == PT_LOAD && header->p_flags & PF_X) {
            image.code_start = start;
            image.code_end = end;
        }
        // The linker puts .data and .bss in the last writable segment.
        if (header->p_type == PT_LOAD && header->p_flags & PF_W) {
            image.data_start = start;
            image.data_end = end;
        }
    }
    if (image.data_start < image.relro_end) image.data_start = image.relro_end;
    if (image.data_end < image.data_start) image.data_end = image.data_start;
    image.constructors = list_at(DT_INIT_ARRAY, DT_INIT_ARRAYSZ);
    image.destructors = list_at(DT_FINI_ARRAY, DT_FINI_ARRAYSZ);
}
