#include "lifecycle/sweep.h"

#include "base/blocks.h"
#include "base/console.h"
#include "base/handles.h"
#include "base/lock.h"
#include "base/services.h"
#include "lifecycle/exit.h"
#include "lifecycle/registry.h"
#include "lifecycle/watchdog.h"

enum { MOST_LISTED = 100 }; // firmware's console takes a long time over each line

struct tally {
    size_t count, bytes;
};

bool uw_sweep_is_closing;

static const char *plural(size_t count) {
    return count == 1 ? "" : "s";
}

static void report_resource(const struct uw_resource *resource) {
    const char *name = resource->kind->name;
    uw_origin origin = resource->origin;
    if (resource->bytes)
        uw_warn("%s:%d: the %s of %zu bytes made here was left open", origin.file, origin.line, name,
                resource->bytes);
    else
        uw_warn("%s:%d: the %s made here was left open", origin.file, origin.line, name);
}

static void sweep_resources(bool is_alone) {
    size_t leaked = 0;
    if (is_alone) {
        uw_sweep_is_closing = true;
        uw_registry_prepare_sweep();
    }
    for (struct uw_resource resource; uw_registry_take_newest(&resource);) {
        bool is_runtimes = resource.origin.line == UW_BY_RUNTIME.line;
        bool is_reported = !is_runtimes && (uw_has_full_entry() || !resource.origin.is_release);
        if (is_reported && leaked++ < MOST_LISTED) report_resource(&resource);
        if (!is_alone || !(is_runtimes || uw_has_full_entry())) continue;
        uw_trace(UW_TRACE_SWEEP, resource.handle, !is_runtimes, NULL);
        if (resource.kind->close)
            resource.kind->close(resource.handle);
        else
            uw_resource_free(resource.kind, resource.handle);
    }
    if (leaked > MOST_LISTED) uw_warn("%zu more left open", leaked - MOST_LISTED);
}

static bool next_block(uint32_t *cursor, struct uw_block *block) {
    uw_lock();
    bool found = uw_blocks_next(cursor, block);
    uw_unlock();
    return found;
}

// A debug build frees nothing, so that the leak stays there to be seen.
static void sweep_heap(bool is_alone) {
    struct tally debug = {0}, release = {0};
    struct uw_block block;
    for (uint32_t cursor = 0; next_block(&cursor, &block);) {
        if (block.origin.is_release && !uw_has_full_entry()) continue;
        struct tally *tally = block.origin.is_release ? &release : &debug;
        tally->count++;
        tally->bytes += block.size;
        if (block.origin.is_release && is_alone) uw_platform_free(block.address);
        if (!block.origin.is_release && debug.count <= MOST_LISTED)
            uw_warn("%s:%d: the block of %zu byte%s allocated here was never freed", block.origin.file,
                    block.origin.line, block.size, plural(block.size));
    }
    if (debug.count > MOST_LISTED)
        uw_warn("%zu blocks of %zu bytes in all were never freed", debug.count, debug.bytes);
    if (debug.count) uw_trace(UW_TRACE_HEAP_LEFT, debug.count, debug.bytes, "reported");
    if (!release.count) return;
    uw_warn("freeing %zu block%s left at exit, %zu byte%s in all; build without NDEBUG for a list",
            release.count, plural(release.count), release.bytes, plural(release.bytes));
    uw_trace(UW_TRACE_HEAP_LEFT, release.count, release.bytes, "freed");
}

static void stop_recording(void) {
    if (!uw_platform_is_recording() || uw_platform_context() != UW_CONTEXT_ORDINARY) return;
    uw_status status = uw_platform_recording_stop();
    if (status) uw_warn("the trace could not be saved: %s", uw_status_name(status));
}

void uw_sweep(void) {
    static bool has_begun;
    if (has_begun) return;
    has_begun = true;
    uw_watchdog_stop();
    bool is_alone = uw_platform_context() == UW_CONTEXT_ORDINARY && uw_platform_is_alone();
    sweep_resources(is_alone);
    sweep_heap(is_alone);
    stop_recording();
    if (!is_alone) return;
    uw_blocks_clear();
    uw_handles_clear();
    uw_release_kept();
}
