#include "guest/overlay.h"

#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <unistd.h>

#include "core/arena.h"
#include "core/failure.h"
#include "guest/status.h"

enum { REMOVED = -1 };

struct entry {
    struct entry *next;
    int memory; // a memfd with the contents, or REMOVED
    char path[];
};

struct inode {
    struct inode *next;
    dev_t device;
    ino_t real_number, number;
};

static struct entry *entries;
static struct inode *inodes;
static bool is_lifted;

// One spelling for a path of which any part may be missing.
static bool spell(const char *path, char resolved[PATH_MAX]) {
    if (!realpath(*path == '/' ? "/" : ".", resolved)) return false;
    for (size_t length; *(path += strspn(path, "/")); path += length) {
        char longer[PATH_MAX];
        length = strcspn(path, "/");
        if (snprintf(longer, sizeof longer, "%s/%.*s", resolved[1] ? resolved : "", (int)length, path) >=
            PATH_MAX)
            return false;
        if (realpath(longer, resolved)) continue;
        *strrchr(memcpy(resolved, longer, sizeof longer), '/') = '\0';
        if (!strncmp(path, "..", length) && length == 2 && strrchr(resolved, '/'))
            *strrchr(resolved, '/') = '\0';
        else if (strncmp(path, ".", length) != 0)
            memcpy(resolved, longer, sizeof longer);
    }
    return true;
}

static bool holds_an_entry(const char *folder, size_t length) {
    for (const struct entry *entry = entries; entry; entry = entry->next)
        if (!strncmp(entry->path, folder, length) && entry->path[length] == '/') return true;
    return false;
}

// A folder is there if it really is, or if one of the scenario's files is in it.
static bool has_folder(const char *resolved) {
    size_t length = (size_t)(strrchr(resolved, '/') - resolved) + 1;
    if (holds_an_entry(resolved, length - 1)) return true;
    char folder[PATH_MAX];
    snprintf(folder, sizeof folder, "%.*s", (int)length, resolved);
    return !access(folder, F_OK);
}

// The spelling of a file that need not exist, in a folder that must.
static bool resolve(const char *path, char resolved[PATH_MAX]) {
    sim.channel->opened_files = true;
    if (realpath(path, resolved)) return true;
    return *path && path[strlen(path) - 1] != '/' && spell(path, resolved) && *resolved &&
           has_folder(resolved);
}

static struct entry *find(const char *resolved) {
    struct entry *entry = entries;
    while (entry && strcmp(entry->path, resolved) != 0) entry = entry->next;
    return entry;
}

static void set_contents(const char *resolved, int memory) {
    struct entry *entry = find(resolved);
    if (!entry) {
        size_t size = strlen(resolved) + 1;
        entry = arena_allocate(sizeof *entry + size);
        memcpy(entry->path, resolved, size);
        entry->next = entries;
        entries = entry;
    } else if (entry->memory != REMOVED) {
        close(entry->memory);
    }
    entry->memory = memory;
}

void overlay_reset(void) {
    inodes = NULL;
    for (; entries; entries = entries->next)
        if (entries->memory != REMOVED) close(entries->memory);
}

void overlay_lift(void) {
    is_lifted = true;
}

bool overlay_is_lifted(void) {
    return is_lifted;
}

void overlay_start(void) {
    const struct texts *files = &sim.channel->settings.files;
    const char *at = files->bytes;
    for (uint32_t i = 0; i < files->count; i++) {
        struct text file = texts_next(&at);
        char resolved[PATH_MAX];
        int memory = memfd_create("file", 0);
        if (memory < 0 || write(memory, file.body, strlen(file.body)) < 0 || !spell(file.name, resolved))
            refuse("the scenario's file %.200s cannot be made", file.name);
        set_contents(resolved, memory);
    }
}

bool overlay_has_folder_for(const char *path) {
    char resolved[PATH_MAX];
    return resolve(path, resolved);
}

static void write_real_file(const char *path, int memory) {
    int real = open(path, O_WRONLY | O_CREAT | O_TRUNC, DEFFILEMODE);
    ssize_t sent = real < 0 ? -1 : 1;
    for (off_t offset = 0; sent > 0;) sent = sendfile(real, memory, &offset, INT_MAX);
    if (sent < 0 || close(real)) refuse("cannot write %.200s: %s", path, strerrordesc_np(errno));
    close(memory);
}

void overlay_replace(const char *path, int memory) {
    char resolved[PATH_MAX];
    if (memory < 0) refuse("the program has written more files than can be held open");
    resolve(path, resolved);
    if (is_lifted)
        write_real_file(path, memory);
    else
        set_contents(resolved, memory);
}

static int status_of(const char *resolved, struct stat *status) {
    const struct entry *entry = find(resolved);
    if (!entry) return stat(holds_an_entry(resolved, strlen(resolved)) ? "/" : resolved, status);
    return entry->memory == REMOVED ? through_errno(ENOENT) : fstat(entry->memory, status);
}

// Files are numbered in the order in which the schedule meets them.
static struct inode *inode_of(const struct stat *status) {
    ino_t number = 1;
    struct inode **link = &inodes;
    for (; *link && ((*link)->device != status->st_dev || (*link)->real_number != status->st_ino);
         link = &(*link)->next)
        number++;
    if (!*link)
        *(*link = arena_take(sizeof **link)) = (struct inode){NULL, status->st_dev, status->st_ino, number};
    return *link;
}

// Brings the file into memory, with what the real one holds if `keep`.
static int memory_for(const char *resolved, bool keep) {
    const struct entry *entry = find(resolved);
    if (entry && entry->memory != REMOVED) return entry->memory;
    int memory = memfd_create("file", 0), real = keep && !entry ? open(resolved, O_RDONLY) : -1;
    if (memory < 0) refuse("the program has written more files than can be held open");
    if (real >= 0) {
        while (sendfile(memory, real, NULL, INT_MAX) > 0) continue;
        close(real);
    }
    struct stat original, copy;
    if (!entry && !stat(resolved, &original) && !fstat(memory, &copy)) {
        ino_t number = inode_of(&original)->number;
        inode_of(&copy)->number = number;
    }
    set_contents(resolved, memory);
    return memory;
}

int overlay_open(const char *path, int flags, mode_t mode) {
    if (is_lifted) return open(path, flags, mode);
    char resolved[PATH_MAX];
    struct stat status;
    if (!resolve(path, resolved)) return through_errno(ENOENT);
    bool exists = !status_of(resolved, &status), writes = (flags & O_ACCMODE) != O_RDONLY;
    if (!exists && !(flags & O_CREAT)) return -1;
    if (exists && flags & O_CREAT && flags & O_EXCL) return through_errno(EEXIST);
    if (exists && flags & O_DIRECTORY && !S_ISDIR(status.st_mode)) return through_errno(ENOTDIR);
    if (exists && S_ISDIR(status.st_mode) && writes) return through_errno(EISDIR);
    if (exists && ((!S_ISREG(status.st_mode) && !S_ISDIR(status.st_mode)) ||
                   !strncmp(resolved, "/proc/", 6) || !strncmp(resolved, "/sys/", 5)))
        refuse("the program opens %s, which is not an ordinary file and cannot be simulated", path);
    if (exists && !writes && !find(resolved)) return open(resolved, O_RDONLY);
    char link[32]; // opening it again gives a position of its own
    snprintf(link, sizeof link, "/proc/self/fd/%d", memory_for(resolved, !(flags & O_TRUNC)));
    return open(link, flags & (O_ACCMODE | O_APPEND | O_TRUNC));
}

void overlay_clean_status(struct stat *status) {
    *status = (struct stat){.st_ino = inode_of(status)->number,
                            .st_mode = (status->st_mode & S_IFMT) | 0644,
                            .st_nlink = 1,
                            .st_blksize = 4096,
                            .st_size = S_ISREG(status->st_mode) ? status->st_size : 0};
}

int overlay_stat(const char *path, struct stat *status) {
    char resolved[PATH_MAX];
    if (!resolve(path, resolved)) return through_errno(ENOENT);
    if (status_of(resolved, status)) return -1;
    overlay_clean_status(status);
    return 0;
}

static int check_is_file(const char *path, char resolved[PATH_MAX]) {
    struct stat status;
    if (!resolve(path, resolved) || status_of(resolved, &status)) return ENOENT;
    return S_ISDIR(status.st_mode) ? EISDIR : 0;
}

int overlay_unlink(const char *path) {
    if (is_lifted) return unlink(path);
    char resolved[PATH_MAX];
    int status = check_is_file(path, resolved);
    if (!status) set_contents(resolved, REMOVED);
    return through_errno(status);
}

int overlay_rename(const char *from, const char *to) {
    if (is_lifted) return rename(from, to);
    char old_path[PATH_MAX], new_path[PATH_MAX];
    int status = check_is_file(from, old_path);
    if (!status && !resolve(to, new_path)) status = ENOENT;
    if (status || !strcmp(old_path, new_path)) return through_errno(status);
    set_contents(new_path, dup(memory_for(old_path, true)));
    set_contents(old_path, REMOVED);
    return 0;
}
