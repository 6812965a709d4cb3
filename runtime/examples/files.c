// Writes a file of several chunks, replaces it, and reads it back each time. It needs a writable folder.
//
//   files scratch.bin
#include <unweave/unweave.h>

enum { LARGE = 200000 };

static uw_status round_trip(const char *path, const char *bytes, size_t size) {
    UW_SCOPED_BLOCK char *copy = NULL;
    size_t copy_size = 0, same = 0;
    uw_status status = uw_file_write(path, bytes, size);
    if (!status) status = uw_file_read(path, &copy, &copy_size);
    while (same < size && same < copy_size && copy[same] == bytes[same]) same++;
    uw_printf("%s: wrote %zu, read %zu, %zu alike\n", uw_status_name(status), size, copy_size, same);
    return status;
}

int main(int count, char **arguments) {
    UW_SCOPED_BLOCK char *bytes = uw_malloc(LARGE);
    if (count != 2 || !bytes) return 2;
    for (size_t i = 0; i < LARGE; i++) bytes[i] = (char)(i % 251);
    char *missing;
    uw_printf("a missing file: %s\n", uw_status_name(uw_file_read("no-such-file", &missing, NULL)));
    uw_printf("a missing folder: %s\n", uw_status_name(uw_file_write("no-such-folder/file", "", 0)));
    return round_trip(arguments[1], bytes, LARGE) || round_trip(arguments[1], bytes, 5) ||
           round_trip(arguments[1], NULL, 0);
}
