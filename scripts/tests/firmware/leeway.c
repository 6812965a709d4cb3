// Each case has the firmware do something that the specification allows and EDK II never does.
#include "images.h"
#include "platform/uefi/multiprocessor.h"
#include "raw.h"

static void show_file(const char *path) {
    UW_SCOPED_BLOCK char *text = NULL;
    uw_status status = uw_file_read(path, &text, NULL);
    uw_printf("%s: %s\n", path, status == UW_OK ? text : uw_status_name(status));
}

// ---- A watchdog may be a second early

static UINTN watchdog_seconds;

static EFI_STATUS note_watchdog(UINTN seconds, UINT64 code, UINTN size, CHAR16 *data) {
    (void)code, (void)size, (void)data;
    watchdog_seconds = seconds;
    return EFI_SUCCESS;
}

static int have_hasty_watchdog(void) {
    static const unsigned timeouts_ms[] = {1, 500, 1000, 2500};
    EFI_SET_WATCHDOG_TIMER real = services()->SetWatchdogTimer;
    services()->SetWatchdogTimer = note_watchdog;
    for (size_t i = 0; i < sizeof timeouts_ms / sizeof *timeouts_ms; i++) {
        uw_watchdog_enable(timeouts_ms[i] * UW_MILLISECOND);
        uw_printf("%u ms, at the earliest %u s\n", timeouts_ms[i], (unsigned)watchdog_seconds - 1);
    }
    services()->SetWatchdogTimer = real;
    return 0;
}

// ---- A device path may spread a file's path over nodes, with or without a backslash between them

static EFI_DEVICE_PATH *append_node(EFI_DEVICE_PATH *end, const CHAR16 *text) {
    EFI_DEVICE_PATH ending = *end;
    size_t size = sizeof *end + wide_size(text);
    *end = (EFI_DEVICE_PATH){MEDIA_DEVICE_PATH, MEDIA_FILEPATH_DP, {size, 0}};
    __builtin_memcpy(end + 1, text, wide_size(text));
    end = NextDevicePathNode(end);
    *end = ending;
    return end;
}

static EFI_HANDLE own_volume(void) {
    EFI_LOADED_IMAGE *own =
        protocol_of(services(), uw_firmware_image(), (EFI_GUID)EFI_LOADED_IMAGE_PROTOCOL_GUID);
    return own->DeviceHandle;
}

static const CHAR16 *const *nodes;

static EFI_DEVICE_PATH *give_nodes(const CHAR16 *path) {
    (void)path;
    EFI_DEVICE_PATH *from = protocol_of(services(), own_volume(), (EFI_GUID)EFI_DEVICE_PATH_PROTOCOL_GUID);
    EFI_DEVICE_PATH *whole, *end = from;
    while (!IsDevicePathEnd(end)) end = NextDevicePathNode(end);
    size_t size = (char *)end - (char *)from;
    if (services()->AllocatePool(EfiLoaderData, size + 256, (void **)&whole) != EFI_SUCCESS) return NULL;
    __builtin_memcpy(whole, from, size + sizeof *end);
    append_node(append_node((EFI_DEVICE_PATH *)((char *)whole + size), nodes[0]), nodes[1]);
    return whole;
}

static int have_split_paths(void) {
    static const CHAR16 *const splits[][2] = {{u"\\folder", u"old.txt"},
                                              {u"folder\\", u"old.txt"},
                                              {u"folder", u"\\old.txt"},
                                              {u"\\folder\\", u"\\old.txt"}};
    EFI_SHELL_PROTOCOL *shell = find_protocol((EFI_GUID)EFI_SHELL_PROTOCOL_GUID);
    EFI_SHELL_GET_DEVICE_PATH_FROM_FILE_PATH real = shell->GetDevicePathFromFilePath;
    shell->GetDevicePathFromFilePath = give_nodes;
    for (size_t i = 0; i < sizeof splits / sizeof *splits; i++) {
        nodes = splits[i];
        show_file("folder/old.txt");
    }
    shell->GetDevicePathFromFilePath = real;
    return 0;
}

// ---- Only Flush need tell of a failure to write, and what is opened from a plain file may lie beside it

static EFI_FILE_IO_INTERFACE real_volume;
static EFI_FILE real_file;
static EFI_FILE *plain_file, *renamed;

static EFI_FILE_IO_INTERFACE *own_file_system(void) {
    return protocol_of(services(), own_volume(), (EFI_GUID)EFI_SIMPLE_FILE_SYSTEM_PROTOCOL_GUID);
}

static EFI_STATUS note_rename(EFI_FILE *file, EFI_GUID *kind, UINTN size, void *information) {
    renamed = file;
    return real_file.SetInfo(file, kind, size, information);
}

static EFI_STATUS fail_to_flush_rename(EFI_FILE *file) {
    return file == renamed ? EFI_DEVICE_ERROR : real_file.Flush(file);
}

static EFI_STATUS open_file(EFI_FILE *from, EFI_FILE **file, CHAR16 *name, UINT64 mode, UINT64 attributes) {
    EFI_FILE *root = NULL;
    if (from == plain_file) real_volume.OpenVolume(own_file_system(), &root);
    EFI_STATUS status = real_file.Open(root ? root : from, file, name, mode, attributes);
    if (root) root->Close(root);
    if (status != EFI_SUCCESS) return status;
    if (wide_size(name) == sizeof u"\\locked.txt" &&
        !__builtin_memcmp(name, u"\\locked.txt", wide_size(name)))
        plain_file = *file;
    (*file)->Open = open_file;
    (*file)->SetInfo = note_rename;
    (*file)->Flush = fail_to_flush_rename;
    return status;
}

static EFI_STATUS open_volume(EFI_FILE_IO_INTERFACE *volume, EFI_FILE **root) {
    EFI_STATUS status = real_volume.OpenVolume(volume, root);
    plain_file = renamed = NULL;
    if (status != EFI_SUCCESS) return status;
    real_file = **root;
    (*root)->Open = open_file;
    return status;
}

static int have_other_file_system(void) {
    EFI_FILE_IO_INTERFACE *volume = own_file_system();
    real_volume = *volume;
    volume->OpenVolume = open_volume;
    report("replace", uw_file_write("folder/old.txt", "new", 3));
    report("create", uw_file_write("folder/new.txt", "new", 3));
    show_file("locked.txt/locked.txt");
    *volume = real_volume;
    show_file("folder/old.txt");
    show_file("folder/new.txt");
    return 0;
}

// ---- Once the boot has begun, MP Services should start a core only for a caller that waits for its return

static struct uw_uefi_multiprocessor real_manager;

static EFI_STATUS start_only_blocking(void *self, void (*function)(void *data), UINTN number, EFI_EVENT done,
                                      UINTN timeout_us, void *data, BOOLEAN *finished) {
    return done ? EFI_UNSUPPORTED
                : real_manager.start_core(self, function, number, NULL, timeout_us, data, finished);
}

static void *count_workers(void *unused) {
    uw_printf("workers: %u\n", uw_worker_count());
    return unused;
}

static int have_no_cores_to_lend(void) {
    struct uw_uefi_multiprocessor *manager = find_protocol(UW_UEFI_MULTIPROCESSOR_GUID);
    real_manager = *manager;
    manager->start_core = start_only_blocking;
    uw_status status = uw_fiber_spawn(count_workers, NULL, NULL);
    *manager = real_manager;
    return status ? status : uw_fibers_run(UW_FOREVER, UW_NO_TOKEN);
}

int main(int count, char **arguments) {
    static const struct test_case cases[] = {{"watchdog", have_hasty_watchdog},
                                             {"paths", have_split_paths},
                                             {"files", have_other_file_system},
                                             {"cores", have_no_cores_to_lend}};
    (void)count;
    return RUN_CASE(cases, arguments);
}
