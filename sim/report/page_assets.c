#include "report/page_assets.h"

#define EMBED(name, path) \
    __asm__(".pushsection .rodata\n.globl " #name "\n" #name ": .incbin \"" path "\"\n.byte 0\n.popsection")

EMBED(page_style, "sim/report/page.css");
EMBED(page_script, "sim/report/page.js");
