// An intrusive, doubly linked list. Zeroed, it is empty.
#pragma once

#include <stddef.h>

struct uw_link {
    struct uw_link *previous, *next;
};

struct uw_list {
    struct uw_link *first, *last;
};

// The struct that `pointer` is the `member` of.
#define UW_CONTAINER(pointer, type, member) ((type *)(void *)((char *)(pointer)-offsetof(type, member)))

static inline void uw_list_append(struct uw_list *list, struct uw_link *link) {
    link->previous = list->last;
    link->next = NULL;
    *(list->last ? &list->last->next : &list->first) = link;
    list->last = link;
}

static inline void uw_list_remove(struct uw_list *list, struct uw_link *link) {
    *(link->previous ? &link->previous->next : &list->first) = link->next;
    *(link->next ? &link->next->previous : &list->last) = link->previous;
}
