// Keys from standard input. It is read a byte at a time, so what no watch has taken is left for the program.
#include "platform/linux/linux.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <unistd.h>

#include "platform/linux/key_decoder.h"

struct key_watch {
    struct uw_watch watch; // on a duplicate of `input`, since an epoll takes each descriptor only once
    struct key_watch *next;
};

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; // guards all below
static struct key_watch *watches;
static int input = -1; // open while there are watches, unless there is no standard input to read

// Bytes that have been read but are no key yet: part of one, or what showed that an ESC stood alone.
static unsigned char held[UW_LONGEST_KEY_BYTES];
static size_t held_size;
static bool follows_return; // CR LF is one Enter

static int duplicate(int descriptor) {
    return fcntl(descriptor, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
}

// To open a terminal's master side again would make a new terminal.
static bool can_reopen(void) {
    struct stat status;
    unsigned number;
    if (isatty(STDIN_FILENO)) return ioctl(STDIN_FILENO, TIOCGPTN, &number);
    return !fstat(STDIN_FILENO, &status) && S_ISFIFO(status.st_mode);
}

// Input can vanish between a poll and a read: Ctrl-C discards it, and another process may take it. O_NONBLOCK
// on standard input would reach all who share it, so where we can, we open it afresh and set that on our own.
static bool open_input(void) {
    int flags = fcntl(STDIN_FILENO, F_GETFL);
    if (flags < 0 || (flags & O_PATH) || (flags & O_ACCMODE) == O_WRONLY) return true;
    if (can_reopen())
        input = uw_linux_keep_descriptor(
            open(uw_linux_descriptor_path(STDIN_FILENO).text, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC));
    if (input < 0) input = duplicate(STDIN_FILENO);
    if (input < 0) return false;
    uw_linux_terminal_hold(input);
    return true;
}

// A file takes back the bytes that are held. Otherwise they wait for the next watch.
static void close_input(void) {
    if (input < 0) return;
    if (held_size && lseek(input, -(off_t)held_size, SEEK_CUR) >= 0) held_size = 0;
    uw_linux_terminal_release();
    uw_linux_close(input);
    input = -1;
}

static void detach(struct uw_watch *watch) {
    pthread_mutex_lock(&lock);
    struct key_watch **link = &watches;
    while (&(*link)->watch != watch) link = &(*link)->next;
    *link = (*link)->next;
    if (!watches) close_input();
    // epoll knows nothing of the bytes that this one has left behind.
    for (struct key_watch *each = watches; each && held_size; each = each->next)
        uw_linux_make_ready(&each->watch);
    pthread_mutex_unlock(&lock);
    uw_linux_close(watch->descriptor);
}

static uw_status add_watch(struct key_watch *added) {
    if (!watches && !open_input()) return UW_NO_MEMORY;
    added->watch.descriptor = input < 0 ? -1 : duplicate(input);
    uw_status status =
        input >= 0 && added->watch.descriptor < 0 ? UW_NO_MEMORY : uw_linux_add_watch(&added->watch);
    if (status != UW_OK) {
        uw_linux_close(added->watch.descriptor);
        if (!watches) close_input();
        return status;
    }
    added->next = watches;
    watches = added;
    if (held_size) uw_linux_make_ready(&added->watch);
    return UW_OK;
}

uw_status uw_platform_watch_keys(struct uw_poller *poller, void *cookie, struct uw_watch **watch) {
    UW_HOLD_CANCELLATION;
    struct key_watch *added = malloc(sizeof *added);
    if (!added) return UW_NO_MEMORY;
    *added = (struct key_watch){.watch = {.poller = poller, .cookie = cookie, .detach = detach}};
    pthread_mutex_lock(&lock);
    uw_status status = add_watch(added);
    pthread_mutex_unlock(&lock);
    if (status == UW_OK)
        *watch = &added->watch;
    else
        free(added);
    return status;
}

// An interrupted step is tried again: epoll will not tell of the same input twice.
static enum uw_key_input read_byte(void) {
    if (input < 0) return UW_INPUT_ENDS;
    if (!uw_linux_terminal_may_read()) return UW_INPUT_PAUSES;
    ssize_t size;
    do {
        errno = EAGAIN;
        size = uw_linux_await(input, POLLIN, 0) ? read(input, held + held_size, 1) : -1;
    } while (size < 0 && errno == EINTR);
    if (size <= 0) return size < 0 && errno == EAGAIN ? UW_INPUT_PAUSES : UW_INPUT_ENDS;
    held_size++;
    return UW_INPUT_GOES_ON;
}

static bool take_key(uw_key *key) {
    for (enum uw_key_input state = UW_INPUT_GOES_ON;;) {
        struct uw_decoded_key decoded = uw_linux_decode_key(held, held_size, state);
        if (!decoded.size) {
            if (state != UW_INPUT_GOES_ON) return false;
            state = read_byte();
            continue;
        }
        bool repeats_enter = follows_return && held[0] == '\n';
        follows_return = held[0] == '\r';
        held_size -= decoded.size;
        memmove(held, held + decoded.size, held_size);
        if (decoded.is_key && !repeats_enter) {
            *key = decoded.key;
            return true;
        }
    }
}

bool uw_platform_next_key(struct uw_watch *watch, uw_key *key) {
    UW_HOLD_CANCELLATION;
    int saved_errno = errno;
    pthread_mutex_lock(&lock);
    bool has_key = take_key(key);
    if (!has_key) uw_linux_rearm(watch);
    pthread_mutex_unlock(&lock);
    errno = saved_errno;
    return has_key;
}
