// One Ctrl-C has three effects: key notifies run, the shell's own notify sets its ExecutionBreak event, and
// the key joins the queue like any other. We act on the first and undo the other two.
#include "platform/uefi/keyboard.h"

#include "platform/uefi/firmware.h"

enum { CONTROL_C = 3, ESCAPE = 27, MOST_QUEUED_KEYS = 256 };

// A terminal sends the control character, and a keyboard the letter with a modifier. Each is registered
// once, for any modifiers: a terminal ignores those, and so would take two registrations for one.
static const CHAR16 break_characters[] = {CONTROL_C, 'c', 'C'};
#define BREAK_CHARACTER_COUNT (sizeof break_characters / sizeof *break_characters)

static EFI_SIMPLE_TEXT_INPUT_EX_PROTOCOL *break_input;
static void *registrations[BREAK_CHARACTER_COUNT];
static atomic_uint breaks_caught;
static unsigned breaks_read;

static uw_key next_key; // read ahead; 0 if there is none

// NULL if the shell has redirected the input.
static EFI_SIMPLE_TEXT_INPUT_EX_PROTOCOL *extended_input(void) {
    return uw_uefi_protocol_of(uw_uefi_system->ConsoleInHandle,
                               (EFI_GUID)EFI_SIMPLE_TEXT_INPUT_EX_PROTOCOL_GUID);
}

static bool is_break(const EFI_KEY_DATA *stroke) {
    CHAR16 character = stroke->Key.UnicodeChar;
    UINT32 modifiers = stroke->KeyState.KeyShiftState;
    bool has_control = (modifiers & EFI_SHIFT_STATE_VALID) &&
                       (modifiers & (EFI_LEFT_CONTROL_PRESSED | EFI_RIGHT_CONTROL_PRESSED));
    return character == CONTROL_C || (has_control && (character == 'c' || character == 'C'));
}

static void clear_shell_break(void) {
    EFI_SHELL_PROTOCOL *shell = uw_uefi_shell();
    if (shell) uw_uefi_boot->CheckEvent(shell->ExecutionBreak);
}

// Some drivers call this at TPL_APPLICATION, from within a read.
static EFI_STATUS notice_stroke(EFI_KEY_DATA *stroke) {
    if (!is_break(stroke)) return EFI_SUCCESS;
    EFI_TPL before = uw_uefi_raise_priority(TPL_CALLBACK);
    atomic_fetch_add_explicit(&breaks_caught, 1, memory_order_relaxed);
    clear_shell_break();
    uw_uefi_hooks->on_break();
    uw_uefi_boot->RestoreTPL(before);
    return EFI_SUCCESS;
}

void uw_uefi_catch_break(void) {
    break_input = extended_input();
    if (!break_input) break_input = uw_uefi_any_protocol((EFI_GUID)EFI_SIMPLE_TEXT_INPUT_EX_PROTOCOL_GUID);
    for (size_t i = 0; break_input && i < BREAK_CHARACTER_COUNT; i++) {
        EFI_KEY_DATA stroke = {.Key.UnicodeChar = break_characters[i]};
        if (break_input->RegisterKeyNotify(break_input, &stroke, notice_stroke, &registrations[i]) !=
            EFI_SUCCESS)
            registrations[i] = NULL;
    }
}

// Keys ahead of an unread break go with it, as they do on a terminal.
void uw_uefi_release_break(void) {
    for (size_t i = 0; i < BREAK_CHARACTER_COUNT; i++)
        if (registrations[i]) break_input->UnregisterKeyNotify(break_input, registrations[i]);
    unsigned caught = atomic_load_explicit(&breaks_caught, memory_order_relaxed);
    // The shell's notify may have run after ours.
    if (caught) clear_shell_break();
    // A failed read is not the end: a keyboard also queues the press of Ctrl, and reading that fails.
    for (int i = 0; i < MOST_QUEUED_KEYS && breaks_read < caught; i++) {
        EFI_KEY_DATA stroke;
        if (break_input->ReadKeyStrokeEx(break_input, &stroke) == EFI_SUCCESS)
            breaks_read += is_break(&stroke);
    }
}

// 0 for a key that has no name in the runtime.
static uw_key translate(EFI_INPUT_KEY key) {
    static const uw_key named[] = {
        [SCAN_UP] = UW_KEY_UP,
        [SCAN_DOWN] = UW_KEY_DOWN,
        [SCAN_RIGHT] = UW_KEY_RIGHT,
        [SCAN_LEFT] = UW_KEY_LEFT,
        [SCAN_HOME] = UW_KEY_HOME,
        [SCAN_END] = UW_KEY_END,
        [SCAN_INSERT] = UW_KEY_INSERT,
        [SCAN_DELETE] = UW_KEY_DELETE,
        [SCAN_PAGE_UP] = UW_KEY_PAGE_UP,
        [SCAN_PAGE_DOWN] = UW_KEY_PAGE_DOWN,
        [SCAN_ESC] = ESCAPE,
    };
    if (key.UnicodeChar) return key.UnicodeChar == '\r' ? '\n' : key.UnicodeChar;
    if (key.ScanCode >= SCAN_F1 && key.ScanCode <= SCAN_F12) return UW_KEY_F1 + (key.ScanCode - SCAN_F1);
    return key.ScanCode < sizeof named / sizeof *named ? named[key.ScanCode] : 0;
}

// The plain protocol follows a redirection, and turns Ctrl and a letter into the control character.
bool uw_uefi_has_key(void) {
    SIMPLE_INPUT_INTERFACE *input = uw_uefi_system->ConIn;
    EFI_INPUT_KEY key;
    while (!next_key && input && input->ReadKeyStroke(input, &key) == EFI_SUCCESS) {
        if (key.UnicodeChar == CONTROL_C)
            breaks_read++;
        else
            next_key = translate(key);
    }
    return next_key;
}

bool uw_uefi_take_key(uw_key *key) {
    if (!uw_uefi_has_key()) return false;
    *key = next_key;
    next_key = 0;
    return true;
}
