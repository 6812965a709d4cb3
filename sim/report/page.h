// One schedule, or one recorded run, as a page that needs no other file.
#pragma once

#include "report/timeline.h"

struct activity;

struct picture {
    const char *name, *heading, *about; // the name is a word, for ids
    char *svg;                          // NULL if it could not be drawn
};

struct page {
    const char *title;
    const struct timeline *timeline; // with its evidence, if it is a schedule's
    const char *about_steps;         // such as how far they are shrunk; or NULL
    const char *replay, *report;     // the command and the text; either may be NULL
    const struct activity *activity; // of the timeline, with no filter
    const struct picture *pictures;  // the threads first
    unsigned picture_count;
    const char *why_not_drawn;
};

char *page_html(const struct page *page);
