/* Nothing is exported, so a program's own malloc or read never stands in for libc's. */
VERSION { { local: *; }; }

/* The loader would run .preinit_array once, before there is a schedule. The simulator runs this for each. */
OVERWRITE_SECTIONS {
    .init_array : { KEEP(*(.preinit_array)) KEEP(*(SORT_BY_INIT_PRIORITY(.init_array.*))) KEEP(*(.init_array)) }
}
