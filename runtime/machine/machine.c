// Making, finding and freeing machines.
#include "base/lock.h"
#include "base/services.h"
#include "lifecycle/exit.h"
#include "machine/state.h"

static void announce_gone(void *object) {
    struct uw_machine_state *machine = object;
    uw_latch_set(&machine->gone);
    uw_latch_abandon(&machine->gone);
}

static void sweep(uint64_t handle) {
    uw_machine_destroy(uw_machine_look_up(handle));
}

static const struct uw_resource_kind kind = {.name = "machine", .detach = announce_gone, .close = sweep};

struct uw_machine_state *uw_machine_look_up(uint64_t handle) {
    return uw_resource_find(&kind, handle);
}

// Only its own thread removes its handle, so that needs no lock.
uw_status uw_machine_find(uw_machine handle, const uw_op *op, struct uw_machine_state **machine) {
    if (!uw_require_no_notify("uses a machine")) return UW_WRONG_CONTEXT;
    if (!(*machine = uw_machine_look_up(handle.id))) return UW_STALE_HANDLE;
    if (uw_loop_may_use((*machine)->loop)) return UW_OK;
    uw_trace_for_checks(UW_TRACE_WRONG_THREAD, handle.id, 0, op);
    return UW_WRONG_CONTEXT;
}

static struct uw_machine_state *new_machine(struct uw_loop_state *loop, struct uw_machine_state *parent,
                                            const uw_machine_spec *spec, uw_origin origin) {
    struct uw_machine_state *machine = uw_resource_new(&kind, sizeof *machine, 0, origin);
    if (!machine) return NULL;
    machine->loop = loop;
    machine->parent = parent;
    machine->spec = *spec;
    if (parent) uw_list_append(&parent->children, &machine->sibling);
    uw_machine_set_up_jobs(machine);
    return machine;
}

static void free_idle_router(struct uw_loop_state *loop) {
    if (loop->router->roots[UW_APP] || loop->router->roots[UW_PLATFORM]) return;
    uw_release(loop->router);
    loop->router = NULL;
}

static uw_machine new_root(uw_loop loop_handle, enum uw_root root, const uw_machine_spec *spec,
                           uw_origin origin) {
    struct uw_loop_state *loop;
    if (!spec || uw_loop_find(loop_handle, &loop)) return (uw_machine){0};
    if (!loop->router) {
        if (!(loop->router = uw_allocate(sizeof *loop->router))) return (uw_machine){0};
        *loop->router = (struct uw_router){0};
    }
    struct uw_machine_state **roots = loop->router->roots;
    if (roots[root] || (roots[UW_PLATFORM] && roots[UW_PLATFORM]->is_closing)) return (uw_machine){0};
    uw_machine made = {uw_machine_id(roots[root] = new_machine(loop, NULL, spec, origin))};
    if (made.id)
        uw_platform_trace_machine(&roots[root]->traced, root == UW_APP ? UW_TRACE_APP : UW_TRACE_PLATFORM,
                                  made.id, loop_handle.id, spec->name);
    free_idle_router(loop);
    return made;
}

uw_machine uw_machine_new_app_at(uw_loop loop, const uw_machine_spec *spec, uw_origin origin) {
    return new_root(loop, UW_APP, spec, origin);
}

uw_machine uw_machine_new_platform_at(uw_loop loop, const uw_machine_spec *spec, uw_origin origin) {
    return new_root(loop, UW_PLATFORM, spec, origin);
}

uw_machine uw_machine_new_child_at(uw_machine parent_handle, const uw_machine_spec *spec, uw_origin origin) {
    struct uw_machine_state *parent;
    if (!spec || uw_machine_find(parent_handle, NULL, &parent) || parent->is_closing) return (uw_machine){0};
    struct uw_machine_state *child = new_machine(parent->loop, parent, spec, origin);
    uw_machine made = {uw_machine_id(child)};
    if (made.id)
        uw_platform_trace_machine(&child->traced, UW_TRACE_CHILD, made.id, parent_handle.id, spec->name);
    return made;
}

static void leave_router(struct uw_machine_state *machine) {
    struct uw_machine_state **roots = machine->loop->router->roots;
    roots[roots[UW_APP] == machine ? UW_APP : UW_PLATFORM] = NULL;
    if (roots[UW_PLATFORM]) uw_job_make_ready(&roots[UW_PLATFORM]->mail_job); // it may be waiting to close
    free_idle_router(machine->loop);
}

// The sweep goes newest first, so there too a machine goes after its children and before its loop.
void uw_machine_destroy(struct uw_machine_state *machine) {
    struct uw_machine_state **neighbour = uw_neighbour(machine->loop, uw_machine_id(machine));
    if (*neighbour == machine) *neighbour = NULL;
    uw_platform_forget_machine(&machine->traced);
    uw_resource_close(&kind, uw_machine_id(machine));
    uw_inbox_retire(&machine->mail_job, uw_job_make_ready);
    uw_job_dequeue(&machine->mail_job);
    uw_job_dequeue(&machine->job);
    if (machine->parent) {
        uw_list_remove(&machine->parent->children, &machine->sibling);
        uw_machine_review(machine->parent);
    } else {
        leave_router(machine);
    }
    uw_release(machine);
}

static uw_status tell(uw_machine handle, bool to_close) {
    uw_lock();
    struct uw_machine_state *machine = uw_machine_look_up(handle.id);
    if (machine) {
        *(to_close ? &machine->should_close : &machine->is_woken) = true;
        if (!to_close) uw_trace(UW_TRACE_WAKE, handle.id, 0, NULL);
        uw_inbox_post(&machine->mail_job);
    }
    uw_unlock();
    return machine ? UW_OK : UW_STALE_HANDLE;
}

uw_status uw_machine_wake(uw_machine machine) {
    return tell(machine, false);
}

uw_status uw_machine_close(uw_machine machine) {
    return tell(machine, true);
}

static bool on_wake(void *machine) {
    uw_machine_make_due(machine);
    return UW_KEEP;
}

uw_waker uw_machine_waker(uw_machine handle) {
    struct uw_machine_state *machine;
    if (uw_machine_find(handle, NULL, &machine)) return (uw_waker){0};
    if (!machine->waker.id)
        uw_loop_add_waker_at((uw_loop){machine->loop->resource.handle}, on_wake, machine, &machine->waker,
                             &machine->waker_source, UW_BY_RUNTIME);
    return uw_waker_clone(machine->waker);
}

static struct uw_latch *latch_of(uint64_t handle) {
    struct uw_machine_state *machine = uw_machine_look_up(handle);
    return machine ? &machine->gone : NULL;
}

static uw_status run(uw_machine handle, bool closes, uint64_t timeout_ns, uw_token cancel) {
    struct uw_machine_state *machine;
    uw_status status = uw_machine_find(handle, NULL, &machine);
    if (status) return status == UW_STALE_HANDLE && handle.id ? UW_OK : status;
    if (machine->loop->router->ticks_under_way) return UW_WRONG_CONTEXT;
    if (closes) uw_machine_close(handle);
    // An exit may have stopped the thread that holds one of its ops.
    if (closes && machine->loop->router->has_sent_abroad && uw_platform_thread()->is_cleaning)
        timeout_ns = UW_GRACE_SECONDS * UW_SECOND;
    return uw_loop_turn_until((uw_loop){machine->loop->resource.handle},
                              (struct uw_awaited){latch_of, handle.id}, timeout_ns, cancel);
}

uw_status uw_machine_run(uw_machine machine, uint64_t timeout_ns, uw_token cancel) {
    return run(machine, false, timeout_ns, cancel);
}

uw_status uw_machine_free(uw_machine machine) {
    return run(machine, true, UW_FOREVER, uw_token_never());
}
