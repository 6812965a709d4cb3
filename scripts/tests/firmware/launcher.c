// What scripts/qemu.py boots. It runs the lines of direct.txt as a boot manager would, or if there is no such
// file starts the firmware's shell with no delay.
//
// The firmware's terminal driver would wrap lines, lose all but ASCII and mix the two streams. So console
// text goes straight to the serial port as UTF-8, that of StdErr between the bytes SO and SI.
#include <stdbool.h>

#include "images.h"
#include "platform/uefi/unicode.h"

// The boot manager's five minutes, made short enough to test.
enum { BOOT_WATCHDOG_SECONDS = 2, BOOT_WATCHDOG_CODE = 0x10000 };

static const EFI_GUID shell_file = {
    0x7c04a583, 0x9e3e, 0x4f1c, {0xad, 0x65, 0xe0, 0x52, 0x68, 0xd0, 0xb4, 0xd1}};
static EFI_GUID firmware_volume = {
    0x220e73b6, 0x6bdb, 0x4413, {0x84, 0x05, 0xb9, 0x74, 0xb1, 0x08, 0x61, 0x9a}};

static EFI_BOOT_SERVICES *boot;
static SERIAL_IO_INTERFACE *serial;

static void send(const char *text) {
    for (; *text; text++)
        while (serial->Write(serial, &(UINTN){1}, (void *)text) == EFI_TIMEOUT) continue;
}

static EFI_STATUS send_output(SIMPLE_TEXT_OUTPUT_INTERFACE *console, CHAR16 *text) {
    (void)console;
    for (; *text; text++) {
        char bytes[UW_UEFI_MOST_BYTES_PER_UNIT + 1];
        uw_uefi_narrow(bytes, text, 1);
        send(bytes);
    }
    return EFI_SUCCESS;
}

static EFI_STATUS send_errors(SIMPLE_TEXT_OUTPUT_INTERFACE *console, CHAR16 *text) {
    send("\x0e");
    send_output(console, text);
    send("\x0f");
    return EFI_SUCCESS;
}

static void run_shell(EFI_HANDLE self) {
    EFI_HANDLE *volumes, shell = NULL;
    UINTN count;
    if (boot->LocateHandleBuffer(ByProtocol, &firmware_volume, NULL, &count, &volumes) != EFI_SUCCESS) return;
    for (UINTN i = 0; i < count && !shell; i++)
        shell = load_image(boot, self, volumes[i], MEDIA_PIWG_FW_FILE_DP, &shell_file, sizeof shell_file);
    start_image(boot, shell, u"shell.efi -delay 0 -nomap -noversion");
}

// Returns UCS-2 text, or NULL.
static CHAR16 *read_direct_commands(EFI_HANDLE self) {
    static CHAR16 text[16384];
    EFI_LOADED_IMAGE *own = protocol_of(boot, self, (EFI_GUID)EFI_LOADED_IMAGE_PROTOCOL_GUID);
    EFI_FILE_IO_INTERFACE *volume =
        protocol_of(boot, own->DeviceHandle, (EFI_GUID)EFI_SIMPLE_FILE_SYSTEM_PROTOCOL_GUID);
    EFI_FILE *root, *file;
    bool is_read = volume->OpenVolume(volume, &root) == EFI_SUCCESS &&
                   root->Open(root, &file, u"direct.txt", EFI_FILE_MODE_READ, 0) == EFI_SUCCESS &&
                   file->Read(file, &(UINTN){sizeof text - sizeof *text}, text) == EFI_SUCCESS;
    return is_read ? text : NULL;
}

// Ends `text` at the first `divider`, and returns what follows.
static CHAR16 *cut(CHAR16 *text, CHAR16 divider) {
    while (*text && *text != divider) text++;
    if (*text) *text++ = 0;
    return text;
}

static void run_directly(EFI_HANDLE self, CHAR16 *line) {
    CHAR16 *options = cut(line, ' ');
    EFI_HANDLE image = load_file(boot, self, line);
    send("@@begin\r\n");
    boot->SetWatchdogTimer(BOOT_WATCHDOG_SECONDS, BOOT_WATCHDOG_CODE, 0, NULL);
    EFI_STATUS status = start_image(boot, image, options);
    boot->SetWatchdogTimer(0, BOOT_WATCHDOG_CODE, 0, NULL);
    send("@@end 0x");
    for (int shift = 60; shift >= 0; shift -= 4)
        send((char[]){"0123456789ABCDEF"[status >> shift & 15], '\0'});
    send("\r\n");
}

EFI_STATUS efi_main(EFI_HANDLE self, EFI_SYSTEM_TABLE *system) {
    boot = system->BootServices;
    if (boot->LocateProtocol(&(EFI_GUID)EFI_SERIAL_IO_PROTOCOL_GUID, NULL, (void **)&serial) == EFI_SUCCESS) {
        system->StdErr->OutputString = send_errors;
        system->ConOut->OutputString = send_output;
        CHAR16 *lines = read_direct_commands(self);
        if (!lines) run_shell(self);
        while (lines && *lines) {
            CHAR16 *line = lines;
            lines = cut(line, '\n');
            run_directly(self, line);
        }
    }
    return system->RuntimeServices->ResetSystem(EfiResetShutdown, EFI_SUCCESS, 0, NULL);
}
