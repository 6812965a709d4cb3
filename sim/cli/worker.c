#include "cli/worker.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/personality.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "cli/system.h"
#include "core/random.h"

enum { STUCK_AFTER_TICKS = 15000 / WORKER_TICK_MS, FIRST_SPARE_FD = 10 };

struct worker *worker_new(const struct program *program) {
    struct worker *worker = g_new0(struct worker, 1);
    worker->program = program;
    worker->memory = memfd_create("unweave channel", MFD_CLOEXEC);
    if (worker->memory < 0 || ftruncate(worker->memory, sizeof *worker->channel) ||
        (worker->channel = mmap(NULL, sizeof *worker->channel, PROT_READ | PROT_WRITE, MAP_SHARED,
                                worker->memory, 0)) == MAP_FAILED)
        die("cannot make memory to share with a worker: %s", g_strerror(errno));
    program_fill(program, worker->channel);
    return worker;
}

void worker_free(struct worker *worker) {
    worker_stop(worker);
    munmap(worker->channel, sizeof *worker->channel);
    close(worker->memory);
    g_free(worker);
}

char **worker_environment(void) {
    g_autofree char *libraries = home_path("lib/unweave");
    const char *own = g_getenv("LD_LIBRARY_PATH");
    g_autofree char *path = g_strconcat(libraries, own && *own ? ":" : "", own, NULL);
    return g_environ_setenv(g_environ_setenv(g_get_environ(), "LD_LIBRARY_PATH", path, true),
                            CHANNEL_VARIABLE, "1", true);
}

// In the child. An interrupt is the command's to act on, even one that is sent to every process of a job.
static _Noreturn void become_worker(const struct worker *worker, int socket, int errors, char **environment) {
    int nothing = open("/dev/null", O_RDWR | O_CLOEXEC);
    int sources[] = {nothing, nothing, errors, worker->memory, socket, worker->program->descriptor};
    enum { PROGRAM = G_N_ELEMENTS(sources) - 1 };
    for (int i = 0; i <= PROGRAM; i++) sources[i] = fcntl(sources[i], F_DUPFD_CLOEXEC, FIRST_SPARE_FD);
    for (int i = 0; i < PROGRAM; i++) dup2(sources[i], i);
    setpgid(0, 0);
    signal(SIGINT, SIG_IGN);
    signal(SIGTERM, SIG_IGN);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    personality(ADDR_NO_RANDOMIZE); // where this is allowed, even libc's addresses repeat
    if (!chdir(worker->program->scenario->directory))
        fexecve(sources[PROGRAM], (char *[]){worker->program->path, NULL}, environment);
    perror(worker->program->path);
    _exit(STATUS_BAD_INPUT);
}

static void start(struct worker *worker) {
    int sockets[2], errors[2];
    g_auto(GStrv) environment = worker_environment();
    // Nobody reads the pipe unless the start fails, so writing to it must never block.
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, sockets) ||
        pipe2(errors, O_CLOEXEC | O_NONBLOCK) || (worker->pid = fork()) < 0)
        die("cannot start a worker: %s", g_strerror(errno));
    if (!worker->pid) become_worker(worker, sockets[1], errors[1], environment);
    close(sockets[1]);
    close(errors[1]);
    worker->socket = sockets[0];
    worker->errors = errors[0];
}

static int reap(struct worker *worker) {
    int status = 0;
    if (worker->is_busy) kill(worker->pid, SIGKILL); // an idle one exits when its socket closes
    close(worker->socket);
    waitpid(worker->pid, &status, 0);
    close(worker->errors);
    worker->pid = 0;
    return status;
}

void worker_stop(struct worker *worker) {
    if (worker->pid) reap(worker);
}

void worker_send(struct worker *worker, struct request request) {
    struct channel *channel = worker->channel;
    channel->request = request;
    channel->progress = (struct progress){0};
    channel->outcome.failure.kind = FAILURE_NONE;
    worker->silent_ticks = 0;
    worker->is_busy = true;
    if (!worker->pid) {
        channel->started = false;
        channel->exploration = (struct exploration){0};
        start(worker);
    }
    send(worker->socket, "", 1, MSG_NOSIGNAL); // if it is dead, the answer says so
}

static void blame_program(struct worker *worker, enum failure_kind kind, const char *message) {
    struct outcome *outcome = &worker->channel->outcome;
    *outcome =
        (struct outcome){.digest = scramble(kind), .failure = {.kind = kind, .fatal = true, .key = kind}};
    g_strlcpy(outcome->failure.message, message, sizeof outcome->failure.message);
}

// The program shares its process with the channel, so a wild write may have reached it.
static void make_safe(struct channel *channel) {
    struct failure *failure = &channel->outcome.failure;
    struct trace *trace = &channel->trace;
    if (failure->kind >= FAILURE_KIND_COUNT) failure->kind = FAILURE_CRASH;
    if (failure->kind != FAILURE_NONE) {
        failure->message[sizeof failure->message - 1] = '\0';
        failure->party_count = MIN(failure->party_count, MAX_PARTIES);
        for (struct party *party = failure->parties; party < failure->parties + failure->party_count;
             party++) {
            party->action[sizeof party->action - 1] = '\0';
            party->stack.depth = MIN(party->stack.depth, BACKTRACE_DEPTH);
        }
    }
    trace->thread_count = MIN(trace->thread_count, MAX_TRACED_THREADS);
    trace->fiber_count = MIN(trace->fiber_count, MAX_TRACED_FIBERS);
    trace->event_count = MIN(trace->event_count, MAX_EVENTS);
    for (uint32_t i = 0; channel->request.kind == REQUEST_TRACE && i < trace->event_count; i++)
        if (trace->events[i].op >= OP_KIND_COUNT || trace->events[i].cause > i) trace->event_count = i;
}

// No program can send these, so they are no failure of its seed.
static bool is_from_outside(int number) {
    return number == SIGKILL || number == SIGHUP || number == SIGQUIT || number == SIGXCPU;
}

void worker_receive(struct worker *worker) {
    char said[1024] = "";
    if (read(worker->socket, said, 1) == 1) {
        worker->is_busy = false;
        if (worker->channel->outcome.failure.kind != FAILURE_NONE && worker->channel->outcome.failure.fatal)
            worker_stop(worker);
    } else {
        bool has_started = worker->channel->started;
        bool explained = !has_started && read(worker->errors, said, sizeof said - 1) > 0;
        int status = reap(worker);
        if (WIFSIGNALED(status) && is_from_outside(WTERMSIG(status)))
            die("%s: something else killed a worker with SIG%s; if memory ran out, try fewer --jobs",
                worker->program->scenario->path, sigabbrev_np(WTERMSIG(status)));
        if (!has_started)
            die("%s: the program does not start%s%s", worker->program->scenario->path, explained ? ": " : "",
                g_strchomp(said));
        if (WIFSIGNALED(status))
            g_snprintf(said, sizeof said, "the process was killed by SIG%s, perhaps for a wild write",
                       sigabbrev_np(WTERMSIG(status)));
        else
            g_snprintf(said, sizeof said, "the process exited with status %d behind the simulator's back",
                       WEXITSTATUS(status));
        blame_program(worker, FAILURE_CRASH, said);
    }
    make_safe(worker->channel);
}

bool worker_is_stuck(struct worker *worker) {
    uint64_t sign = worker->channel->progress.heartbeat + worker->channel->progress.passed;
    worker->silent_ticks = sign == worker->last_sign_of_life ? worker->silent_ticks + 1 : 0;
    worker->last_sign_of_life = sign;
    if (worker->silent_ticks < STUCK_AFTER_TICKS) return false;
    worker_stop(worker);
    blame_program(worker, FAILURE_UNSUPPORTED,
                  "the program is blocked in a real system call, made by code that the simulator cannot see");
    make_safe(worker->channel);
    return true;
}

const struct outcome *worker_call(struct worker *worker, struct request request) {
    worker_send(worker, request);
    while (poll(&(struct pollfd){worker->socket, POLLIN, 0}, 1, WORKER_TICK_MS) <= 0)
        if (worker_is_stuck(worker)) return &worker->channel->outcome;
    worker_receive(worker);
    return &worker->channel->outcome;
}

// One fault can lead to code that has more places for the other, such as a handler that allocates.
static void calibrate_pairs(struct worker *worker, struct program *program) {
    uint64_t breaks = worker->channel->profile.break_places,
             allocations = worker->channel->profile.allocation_places;
    for (uint64_t place = 1; place <= breaks + allocations && !is_interrupted(); place++) {
        struct request request = {.kind = REQUEST_CALIBRATE, .seed = CALIBRATION_RUNS};
        *(place <= breaks ? &request.break_place : &request.allocation_place) =
            place <= breaks ? place : place - breaks;
        program->calibration++;
        if (worker_call(worker, request)->failure.kind != FAILURE_NONE) return; // the search will find it too
    }
}

void worker_calibrate(struct worker *worker, struct program *program) {
    if (program->scenario->options.strategy == STRATEGY_EXHAUSTIVE) return;
    while (program->calibration < CALIBRATION_RUNS && !is_interrupted()) {
        const struct outcome *outcome =
            worker_call(worker, (struct request){.kind = REQUEST_CALIBRATE, .seed = program->calibration++});
        // These are slow, and the next would most likely end the same way.
        if (outcome->failure.kind == FAILURE_LIVELOCK || outcome->failure.kind == FAILURE_UNSUPPORTED) break;
    }
    if (program->scenario->faults.sweeps_break && program->scenario->faults.sweeps_allocations)
        calibrate_pairs(worker, program);
    program->profile = g_memdup2(&worker->channel->profile, sizeof *program->profile);
    memset(worker->channel->probes_reached, 0, sizeof worker->channel->probes_reached);
}
