// All output is made at TPL_CALLBACK. Lower, a notify's text could enter a console driver that is in the
// middle of other text. Higher, the file system behind a shell redirection may not be called. So text that is
// written at a higher priority waits in a backlog until the priority falls.
#include "platform/uefi/console.h"

#include "platform/uefi/cores.h"
#include "platform/uefi/firmware.h"
#include "platform/uefi/unicode.h"

enum { CHUNK_UNITS = 128, BACKLOG_BYTES = 4096 };
enum { FIRST_HIGH_CONTROL = 0x7f, LAST_HIGH_CONTROL = 0x9f };

static struct uw_uefi_decoder decoders[2]; // by stream

// A ring, changed only at TPL_NOTIFY.
static struct {
    char bytes[BACKLOG_BYTES];
    uint8_t streams[BACKLOG_BYTES];
    size_t taken, added;
    EFI_EVENT is_waiting;
} backlog;

static bool errors_are_redirected(void) {
    EFI_SHELL_PROTOCOL *shell = uw_uefi_shell();
    EFI_SHELL_PARAMETERS_PROTOCOL *parameters = uw_uefi_shell_parameters();
    UINT64 position;
    return shell && parameters && parameters->StdErr &&
           shell->GetFilePosition(parameters->StdErr, &position) == EFI_SUCCESS;
}

// Much firmware has a StdErr that leads nowhere. This variable lists the devices behind it.
static bool errors_have_a_device(void) {
    UINTN size = 0;
    return uw_uefi_system->RuntimeServices->GetVariable(u"ErrOut", &(EFI_GUID)EFI_GLOBAL_VARIABLE, NULL,
                                                        &size, NULL) == EFI_BUFFER_TOO_SMALL;
}

static SIMPLE_TEXT_OUTPUT_INTERFACE *console_for(enum uw_stream stream) {
    bool is_apart = stream == UW_STREAM_ERRORS && uw_uefi_system->StdErr &&
                    (errors_have_a_device() || errors_are_redirected());
    return is_apart ? uw_uefi_system->StdErr : uw_uefi_system->ConOut;
}

// The console takes UCS-2, with no control characters but these four.
static bool is_allowed(uint32_t point) {
    if (point < ' ') return point == '\b' || point == '\t' || point == '\n' || point == '\r';
    return point < FIRST_HIGH_CONTROL || (point > LAST_HIGH_CONTROL && point <= UINT16_MAX);
}

// A NUL would end the string, and is left out.
static size_t append(CHAR16 *chunk, size_t length, uint32_t point) {
    if (point == '\n') chunk[length++] = '\r';
    if (point) chunk[length++] = is_allowed(point) ? point : UW_UEFI_REPLACEMENT;
    return length;
}

static bool output(enum uw_stream stream, const char *text, size_t size) {
    SIMPLE_TEXT_OUTPUT_INTERFACE *console = console_for(stream);
    if (!console) return false;
    while (size) {
        CHAR16 chunk[CHUNK_UNITS + 4]; // the last byte may add a replacement, CR and LF
        size_t length = 0;
        for (; size && length < CHUNK_UNITS; size--) {
            uint32_t points[2];
            size_t count = uw_uefi_decode(&decoders[stream], (uint8_t)*text++, points);
            for (size_t i = 0; i < count; i++) length = append(chunk, length, points[i]);
        }
        chunk[length] = 0;
        EFI_STATUS status = length ? console->OutputString(console, chunk) : EFI_SUCCESS;
        if (EFI_ERROR(status)) return false;
    }
    return true;
}

static void output_backlog(EFI_EVENT event, void *context) {
    (void)event, (void)context;
    for (;;) {
        char text[CHUNK_UNITS];
        size_t size = 0;
        EFI_TPL before = uw_uefi_boot->RaiseTPL(TPL_NOTIFY);
        enum uw_stream stream = backlog.streams[backlog.taken % BACKLOG_BYTES];
        while (size < sizeof text && backlog.taken != backlog.added &&
               backlog.streams[backlog.taken % BACKLOG_BYTES] == stream)
            text[size++] = backlog.bytes[backlog.taken++ % BACKLOG_BYTES];
        uw_uefi_boot->RestoreTPL(before);
        if (!size) return;
        output(stream, text, size);
    }
}

static bool add_to_backlog(enum uw_stream stream, const char *text, size_t size) {
    if (size > BACKLOG_BYTES - (backlog.added - backlog.taken)) return false;
    if (!backlog.is_waiting && uw_uefi_boot->CreateEvent(EVT_NOTIFY_SIGNAL, TPL_CALLBACK, output_backlog,
                                                         NULL, &backlog.is_waiting) != EFI_SUCCESS)
        return false;
    for (size_t i = 0; i < size; i++, backlog.added++) {
        backlog.bytes[backlog.added % BACKLOG_BYTES] = text[i];
        backlog.streams[backlog.added % BACKLOG_BYTES] = stream;
    }
    return uw_uefi_boot->SignalEvent(backlog.is_waiting) == EFI_SUCCESS;
}

bool uw_platform_write(enum uw_stream stream, const char *text, size_t size) {
    if (!uw_uefi_on_boot_core()) return false;
    EFI_TPL before = uw_uefi_raise_priority(TPL_CALLBACK);
    bool is_written = false;
    if (before <= TPL_CALLBACK) {
        output_backlog(NULL, NULL);
        is_written = output(stream, text, size);
    } else if (before <= TPL_NOTIFY) {
        is_written = add_to_backlog(stream, text, size);
    }
    uw_uefi_boot->RestoreTPL(before);
    return is_written;
}

void uw_uefi_close_console(void) {
    if (backlog.is_waiting) uw_uefi_boot->CloseEvent(backlog.is_waiting);
}
