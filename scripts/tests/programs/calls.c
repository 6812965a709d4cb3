// What libc's calls return at their edges. A pass is run natively too, so glibc is the judge.
#include "case.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <fenv.h>
#include <limits.h>
#include <malloc.h>
#include <regex.h>
#include <signal.h>
#include <sys/mman.h>
#include <sys/resource.h>

// NOLINTBEGIN(clang-analyzer-*,bugprone-*): the mistakes are the tests

static const struct timespec long_ago = {1, 0}, malformed = {1, -1}, negative = {-1, 0};
static int ends[2];

THREAD(read_a_byte) {
    assert(read(ends[0], &(char){0}, 1) == 1);
    return NULL;
}

CASE(a_timeout_takes_two_clocks_only, pass) {
    pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    pthread_rwlock_t rwlock = PTHREAD_RWLOCK_INITIALIZER;
    pthread_cond_t condition = PTHREAD_COND_INITIALIZER;
    sem_t semaphore;
    assert(!sem_init(&semaphore, 0, 0) && !pipe(ends));
    pthread_t thread = spawn(read_a_byte, NULL);
    assert(pthread_mutex_clocklock(&mutex, CLOCK_BOOTTIME, &long_ago) == EINVAL);
    assert(!pthread_mutex_trylock(&mutex));
    assert(pthread_cond_clockwait(&condition, &mutex, CLOCK_MONOTONIC_RAW, &long_ago) == EINVAL);
    assert(pthread_rwlock_clockrdlock(&rwlock, CLOCK_PROCESS_CPUTIME_ID, &long_ago) == EINVAL);
    assert(FAILS(sem_clockwait(&semaphore, CLOCK_REALTIME_COARSE, &long_ago), EINVAL));
    assert(pthread_clockjoin_np(thread, NULL, CLOCK_BOOTTIME, &long_ago) == EINVAL);
    assert(FAILS(sem_timedwait(&semaphore, &negative), ETIMEDOUT) && write(ends[1], "", 1) == 1);
    join(thread);
}

CASE(a_bad_time_matters_only_to_a_lock_that_would_wait, pass) {
    pthread_mutex_t checked = PTHREAD_ERRORCHECK_MUTEX_INITIALIZER_NP, plain = PTHREAD_MUTEX_INITIALIZER;
    assert(!pthread_mutex_timedlock(&checked, &malformed) && !pthread_mutex_timedlock(&plain, &malformed));
    assert(pthread_mutex_timedlock(&checked, &malformed) == EDEADLK);
    assert(pthread_mutex_timedlock(&plain, &malformed) == EINVAL);
}

CASE(clocks_that_cannot_be_slept_on, pass) {
    assert(clock_nanosleep(CLOCK_THREAD_CPUTIME_ID, 0, &(struct timespec){0, 1}, NULL) == EINVAL);
    assert(clock_nanosleep(CLOCK_MONOTONIC_RAW, 0, &(struct timespec){0, 1}, NULL) == ENOTSUP);
    assert(clock_nanosleep(CLOCK_MONOTONIC_COARSE, TIMER_ABSTIME, &long_ago, NULL) == ENOTSUP);
    assert(clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &negative, NULL) == EINVAL);
    assert(FAILS(clock_gettime(10, &(struct timespec){0}), EINVAL));
}

CASE(sleep_uses_no_processor_time, pass) {
    struct rusage before, after;
    assert(!getrusage(RUSAGE_SELF, &before) && !usleep(200000) && !getrusage(RUSAGE_SELF, &after));
    assert(after.ru_utime.tv_sec == before.ru_utime.tv_sec);
    assert(after.ru_utime.tv_usec - before.ru_utime.tv_usec < 100000);
}

// On x86, zero is a spinlock that is held.
// says: never initialised
CASE(a_spinlock_has_no_initialiser, misuse) {
    static pthread_spinlock_t spinlock;
    pthread_spin_lock(&spinlock); // here
}

CASE(trying_to_join_is_no_cancellation_point, pass) {
    assert(!pipe(ends));
    pthread_t thread = spawn(read_a_byte, NULL);
    assert(!pthread_cancel(pthread_self()) && pthread_tryjoin_np(thread, NULL) == EBUSY);
}

THREAD(check_inheritance) {
    char name[16];
    assert(!pthread_getname_np(pthread_self(), name, sizeof name) && !strcmp(name, "parent"));
    assert(fegetround() == FE_UPWARD && !fesetround(FE_DOWNWARD));
    return NULL;
}

CASE(a_thread_inherits_its_name_and_rounding, pass) {
    assert(!pthread_setname_np(pthread_self(), "parent") && !fesetround(FE_UPWARD));
    together(2, check_inheritance);
}

CASE(named_semaphores, pass) {
    char name[32];
    snprintf(name, sizeof name, "/unweave-test-%d", getpid());
    assert(!sem_open("/", O_CREAT, 0600, 0) && errno == EINVAL);
    assert(!sem_open(name, O_CREAT, 0600, SEM_VALUE_MAX + 1U) && errno == EINVAL);
    sem_t *semaphore = sem_open(name, O_CREAT, 0600, 0), *again = sem_open(name + 1, 0);
    assert(!sem_unlink(name) && semaphore && again && !sem_post(again) && !sem_trywait(semaphore));
}

CASE(memalign_rounds_its_alignment_up, pass) {
    void *(*volatile allocate)(size_t, size_t) = memalign;
    void *odd = allocate(48, 1);
    assert(odd && (uintptr_t)odd % 64 == 0 && allocate(0, 1));
}

CASE(dropped_pages_come_back_from_where_they_came, pass) {
    char *own = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    char *shared = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    char *file = mmap(NULL, 4096, PROT_READ, MAP_PRIVATE, open("case.h", O_RDONLY), 0);
    own[9] = shared[9] = 1;
    assert(!madvise(own, 1, MADV_DONTNEED) && !own[9] && FAILS(madvise(own + 1, 1, MADV_DONTNEED), EINVAL));
    assert(!madvise(shared, 4096, MADV_DONTNEED) && shared[9]);
    assert(!madvise(file, 4096, MADV_DONTNEED) && *file == '/');
    assert(FAILS(munmap(own, 0), EINVAL));
}

static char *trimmed_page(void) {
    char *pages = mmap(NULL, 3 * 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    assert(!munmap(pages, 4096) && !munmap(pages + 2 * 4096, 1));
    return pages + 4096;
}

CASE(a_mapping_can_be_trimmed, pass) {
    char *page = trimmed_page();
    assert(!page[4095]++ && !munmap(page, 4096));
}

CASE(and_is_gone_with_its_last_part, use_after_free) {
    char *page = trimmed_page();
    munmap(page, 4096);
    *page = 1; // here
}

static pthread_once_t once = PTHREAD_ONCE_INIT;
static int attempts;

static void initialise(void) {
    if (!attempts++) pthread_exit(&once);
}

static void need_it(void *unused) {
    (void)unused;
    pthread_once(&once, initialise);
}

THREAD(need_it_twice) {
    pthread_cleanup_push(need_it, NULL);
    need_it(NULL);
    pthread_cleanup_pop(0);
    return NULL;
}

CASE(an_abandoned_initialiser_is_free_for_its_own_cleanup, pass) {
    assert(join(spawn(need_it_twice, NULL)) == &once && attempts == 2);
}

THREAD(is_break_blocked) {
    sigset_t mask;
    assert(!pthread_sigmask(SIG_BLOCK, NULL, &mask));
    return sigismember(&mask, SIGINT) ? &once : NULL;
}

CASE(a_thread_can_be_given_its_mask, pass) {
    pthread_attr_t attributes;
    pthread_t thread;
    sigset_t all;
    assert(!sigfillset(&all) && !pthread_attr_init(&attributes) &&
           !pthread_attr_setsigmask_np(&attributes, &all));
    assert(!pthread_create(&thread, &attributes, is_break_blocked, NULL) && join(thread));
    pthread_attr_destroy(&attributes);
}

CASE(a_scanned_string_is_in_the_programs_heap, use_after_free) {
    char *word;
    assert(sscanf("ab c", "%ms", &word) == 1 && !strcmp(word, "ab"));
    free(word);
    puts(word); // here
}

static regex_t pattern;

THREAD(match) {
    regmatch_t place;
    assert(!regexec(&pattern, "ab=12", 1, &place, 0) && place.rm_so == 3);
    return NULL;
}

CASE(a_pattern_is_shared_and_never_freed, pass) {
    assert(!regcomp(&pattern, "a", 0));
    regfree(&pattern);
    assert(!regcomp(&pattern, "[0-9]{1,8}$", REG_EXTENDED));
    together(2, match);
}

CASE(a_parsed_date_is_checked, heap_overflow) {
    strptime("7", "%S", malloc(sizeof(struct tm *))); // here
}

CASE(a_date_is_checked, heap_overflow) {
    ctime_r(&(time_t){0}, malloc(25)); // here
}

CASE(a_calendar_is_checked, use_after_free) {
    struct tm *calendar = calloc(1, sizeof *calendar);
    free(calendar);
    mktime(calendar); // here
}

CASE(a_count_of_scanned_bytes_is_checked, heap_overflow) {
    sscanf("1", "%d%n", &(int){0}, (int *)malloc(2)); // here
}

CASE(a_scanned_long_double_is_checked, heap_overflow) {
    sscanf("1", "%Lf", (long double *)malloc(sizeof(double))); // here
}

THREAD(name_own_address) {
    const char *text = inet_ntoa((struct in_addr){htonl(argument ? 1 : 2)});
    sched_yield();
    assert(!strcmp(text, argument ? "0.0.0.1" : "0.0.0.2"));
    return NULL;
}

CASE(each_thread_has_its_own_text_of_an_address, pass) {
    together(2, name_own_address);
}

CASE(a_time_zone_counts_in_every_schedule, pass) {
    assert(!setenv("TZ", "EAST-3", 1) && localtime_r(&(time_t){0}, &(struct tm){0})->tm_hour == 3);
}

// simulated
CASE(the_machine_is_the_same_everywhere, pass) {
    pthread_attr_t attributes;
    size_t size;
    assert(!pthread_attr_init(&attributes) && !pthread_attr_getstacksize(&attributes, &size));
    assert(size == 8 << 20 && sysconf(_SC_ARG_MAX) == 2 << 20);
    assert(sysconf(_SC_CHILD_MAX) == -1 && sysconf(_SC_SIGQUEUE_MAX) == -1);
}

// NOLINTEND(clang-analyzer-*,bugprone-*)
