#include "platform/recording.h"

#include <limits.h>
#include <stdlib.h>

#include "memory/access.h"
#include "platform/files.h"
#include "platform/ledger.h"
#include "platform/seam.h"
#include "platform/stimuli.h"

struct uw_trace_ring *recording;

void recording_reset(void) {
    free(recording);
    recording = NULL;
}

static size_t count_machines(void) {
    size_t count = 0;
    for (const struct machine_entry *machine = ledger.newest_machine; machine; machine = machine->older)
        count += !machine->has_gone;
    return count;
}

uw_status uw_platform_recording_start(size_t capacity, const char *path) {
    ENTER();
    touch(SHARED_FILES, true);
    if (path) access_read_string(path, PATH_MAX);
    if (recording) return UW_BUSY;
    size_t known = count_machines(), size = uw_trace_ring_size(capacity, known, path);
    // The host's own limit would differ from one machine to the next.
    void *memory = stimuli_fail_allocation() || !size || size > HEAP_LIMIT ? NULL : malloc(size);
    if (!memory) return UW_NO_MEMORY;
    recording = uw_trace_ring_init(memory, capacity, known, path);
    for (const struct machine_entry *machine = ledger.newest_machine; machine; machine = machine->older)
        if (!machine->has_gone) uw_trace_ring_add_early(recording, &machine->making);
    return UW_OK;
}

static uw_status write_text(void *file, const char *text, size_t size) {
    return platform_file_write(file, text, size);
}

static uw_status save(const char *path) {
    struct uw_file *file;
    uw_status status = platform_file_create(path, &file);
    if (status) return status;
    uw_trace_ring_begin_save(recording);
    status =
        uw_trace_ring_write(recording, &(struct uw_trace_output){"simulator", write_text, file, NULL, NULL});
    uw_trace_ring_end_save(recording);
    platform_file_close(file, !status);
    return status;
}

uw_status uw_platform_recording_save(const char *path) {
    ENTER();
    touch(SHARED_FILES, true);
    access_read_string(path, PATH_MAX);
    return recording ? save(path) : UW_NOT_FOUND;
}

uw_status uw_platform_recording_stop(void) {
    ENTER();
    touch(SHARED_FILES, true);
    if (!recording) return UW_NOT_FOUND;
    uw_status status = uw_trace_ring_path(recording) ? save(uw_trace_ring_path(recording)) : UW_OK;
    recording_reset();
    return status;
}

bool uw_platform_is_recording(void) {
    return recording;
}
