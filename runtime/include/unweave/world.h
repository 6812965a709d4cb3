// A world holds one value of each type, for a loop's tasks to share. Its handle is a word, so any task can
// carry it. One thread at a time uses it.
//
// A type is known by its spelling and its size, so spell it alike everywhere: a typedef is another type.
#pragma once

#include <stdint.h>

#include <unweave/resource.h>
#include <unweave/status.h>

typedef struct uw_world {
    uint64_t id;
} uw_world;

// Zeroed if there is no memory.
#define uw_world_new() uw_world_new_at(UW_HERE)
uw_world uw_world_new_at(uw_origin origin);

// Drops its values, newest first. An exit that sweeps it frees them with no drop.
uw_status uw_world_free(uw_world world);

static inline void uw_world_leave_scope_(const uw_world *world) {
    uw_world_free(*world);
}

// Copies in `*value`, a `type`; NULL stands for zeros. The copy is aligned to 16 bytes, and stays where it is
// until the world is freed. `drop` may be NULL. UW_BUSY if the world has that type already, or UW_NO_MEMORY.
#define uw_world_add(world, type, value, drop) \
    uw_world_add_((world), #type, sizeof(type), (const __typeof__(type) *){value}, (drop))

// A `type *`, or NULL if it has none. It searches, so on a hot path use a handler.
#define uw_world_find(world, type) ((__typeof__(type) *)uw_world_find_((world), #type, sizeof(type)))

uw_status uw_world_add_(uw_world world, const char *type, size_t size, const void *value,
                        void (*drop)(void *value));
void *uw_world_find_(uw_world world, const char *type, size_t size);

// A function, with the values that it needs already found. It takes them as a struct of pointers:
//
//   struct needs { struct books *books; };
//   static void on_quote(const void *needs, void *quote);
//
//   uw_handler_resolve(&handler, world, on_quote, UW_NEED(struct needs, books, struct books));
//   uw_handler_run(&handler, &quote);
//
// It is a plain value, with nothing to free. Its fields are private.
enum { UW_MOST_NEEDS = 8 };

typedef struct uw_handler {
    uw_world world_;
    void (*function_)(const void *needs, void *event);
    void *needs_[UW_MOST_NEEDS];
} uw_handler;

typedef struct uw_need {
    const char *type_;
    size_t size_, offset_;
} uw_need;

// It does not compile unless that member points to a `type`, or to a const one.
#define UW_NEED(needs, member, type) \
    { \
#type, sizeof(type), \
     _Generic(((needs *)NULL)->member, __typeof__(type) *: offsetof(needs, member), const __typeof__(type) *: offsetof(needs, member)) \
    }

// Takes one UW_NEED or more. On failure the handler is zeroed: UW_NOT_FOUND, with a warning that names the
// type, or UW_INVALID_ARGUMENT for NULL or a struct of more than UW_MOST_NEEDS pointers.
#define uw_handler_resolve(handler, world, function, ...) \
    uw_handler_resolve_((handler), (world), (function), (const uw_need[]){__VA_ARGS__, {NULL, 0, 0}})
uw_status uw_handler_resolve_(uw_handler *handler, uw_world world,
                              void (*function)(const void *needs, void *event), const uw_need *needs);

// Calls it, with no search. UW_STALE_HANDLE if it was never resolved, or its world has been freed.
uw_status uw_handler_run(const uw_handler *handler, void *event);
