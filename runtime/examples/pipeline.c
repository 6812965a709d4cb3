// Two threads. On main, a dashboard has two children: a chart, which subscribes to a stream of samples, and a
// search, which makes two queries and gives each a time limit. On the other thread, a server feeds the stream
// from a timer and asks its disk for each query. The second query is too slow, and is cancelled.
//
//   pipeline trace.jsonl && unweave graph trace.jsonl --view ops -o ops.svg
#include <pthread.h>

#include <unweave/unweave.h>

enum { SUBSCRIBE, QUERY, READ };
enum { SAMPLES = 4, QUERIES = 2, TRACE_EVENTS = 10000 };

static uw_machine dashboard, server, disk;
static uw_event server_is_up;
static int children_done;

// ---- The server's thread

struct query {
    uw_op op;
    uint64_t seek_ns, limit_ns;
};

static struct {
    uw_timer_op seek;
    uw_op *read;
} drive;

static void tick_disk(uw_machine self, void *state) {
    (void)state;
    if (uw_op_take(self, UW_CANCELLATIONS)) uw_op_cancel(self, &drive.seek.op);
    if (uw_op_take(self, UW_COMPLETIONS)) uw_op_complete(self, drive.read, drive.seek.op.status);
    if (uw_op_is_pending(&drive.seek.op) || !(drive.read = uw_op_take(self, UW_SUBMISSIONS))) return;
    drive.seek = UW_TIMER_OP(uw_now_ns() + UW_OP_OWNER(drive.read, struct query)->seek_ns);
    drive.seek.op.name = "seek";
    uw_status status = uw_op_submit(self, &drive.seek.op, UW_DEFAULT_MACHINE, drive.read);
    if (status) uw_op_complete(self, drive.read, status);
}

static struct {
    uw_ring_op *stream;
    uw_timer_op pace;
    int samples_sent;
    uw_op *query;
    struct query read;
} service;

static void await_sample(uw_machine self) {
    service.pace = UW_TIMER_OP(uw_now_ns() + 10 * UW_MILLISECOND);
    service.pace.op.name = "sample";
    uw_status status = uw_op_submit(self, &service.pace.op, UW_DEFAULT_MACHINE, &service.stream->op);
    if (status) uw_op_complete(self, &service.stream->op, status);
}

static void send_sample(uw_machine self) {
    uw_status status = service.pace.op.status;
    int sample = 20 + service.samples_sent++;
    if (!status) status = uw_ring_write(self, service.stream, &sample, sizeof sample);
    if (status || service.samples_sent == SAMPLES)
        uw_op_complete(self, &service.stream->op, status);
    else
        await_sample(self);
}

static void serve(uw_machine self, uw_op *op) {
    if (op->code == SUBSCRIBE) {
        service.stream = UW_OP_OWNER(op, uw_ring_op);
        await_sample(self);
        return;
    }
    service.query = op;
    service.read = (struct query){.op = {.code = READ, .name = "read"},
                                  .seek_ns = UW_OP_OWNER(op, struct query)->seek_ns};
    uw_status status = uw_op_submit(self, &service.read.op, disk, op);
    if (status) uw_op_complete(self, op, status);
}

static void tick_server(uw_machine self, void *state) {
    (void)state;
    for (uw_op *op; (op = uw_op_take(self, UW_SUBMISSIONS));) serve(self, op);
    for (uw_op *op; (op = uw_op_take(self, UW_CANCELLATIONS));)
        uw_op_cancel(self, op->code == QUERY ? &service.read.op : &service.pace.op);
    for (uw_op *op; (op = uw_op_take(self, UW_COMPLETIONS));) {
        if (op->code == READ)
            uw_op_complete(self, service.query, op->status);
        else
            send_sample(self);
    }
}

static void *run_server(void *unused) {
    uw_loop loop = uw_loop_new();
    disk = uw_machine_new_platform(loop, &(uw_machine_spec){.name = "disk", .tick = tick_disk});
    server = uw_machine_new_app(loop, &(uw_machine_spec){.name = "server", .tick = tick_server});
    uw_event_signal(server_is_up);
    uw_machine_run(server, UW_FOREVER, UW_NO_TOKEN);
    uw_machine_free(server);
    uw_machine_free(disk);
    uw_loop_free(loop);
    return unused;
}

// ---- The main thread

static void finish_child(void *state) {
    (void)state;
    if (++children_done == 2) uw_machine_close(dashboard);
}

static struct {
    uw_ring_op stream;
    _Alignas(8) char memory[UW_RING_BYTES(SAMPLES, sizeof(int))];
    bool has_subscribed;
    int count, sum;
} chart = {.stream.op = {.code = SUBSCRIBE, .name = "subscribe"}};

static void tick_chart(uw_machine self, void *state) {
    (void)state;
    if (!chart.has_subscribed) {
        chart.has_subscribed = true;
        uw_ring_init(&chart.stream, chart.memory, sizeof chart.memory, sizeof(int), UW_DROP_NEWEST);
        uw_op_submit(self, &chart.stream.op, server, NULL);
    }
    uw_op_take(self, UW_NOTIFICATIONS);
    bool has_ended = uw_op_take(self, UW_COMPLETIONS);
    for (const int *sample; (sample = uw_ring_read(&chart.stream, NULL)); chart.count++) chart.sum += *sample;
    if (has_ended) uw_machine_close(self);
}

static struct {
    struct query queries[QUERIES];
    uw_timer_op limit;
    int asked;
} search = {
    .queries = {
        {{.code = QUERY, .name = "quick query"}, .seek_ns = 15 * UW_MILLISECOND, .limit_ns = 60 * UW_SECOND},
        {{.code = QUERY, .name = "slow query"}, .seek_ns = 60 * UW_SECOND, .limit_ns = 40 * UW_MILLISECOND}}};

// Whichever of the query and its time limit ends first cancels the other.
static void tick_search(uw_machine self, void *state) {
    (void)state;
    uw_op *current = &search.queries[search.asked ? search.asked - 1 : 0].op;
    for (uw_op *op; (op = uw_op_take(self, UW_COMPLETIONS));)
        uw_op_cancel(self, op == current ? &search.limit.op : current);
    if (uw_op_is_pending(current) || uw_op_is_pending(&search.limit.op)) return;
    if (search.asked == QUERIES) {
        uw_machine_close(self);
        return;
    }
    struct query *query = &search.queries[search.asked++];
    search.limit = UW_TIMER_OP(uw_now_ns() + query->limit_ns);
    search.limit.op.name = "time limit";
    if (!uw_op_submit(self, &query->op, server, NULL))
        uw_op_submit(self, &search.limit.op, UW_DEFAULT_MACHINE, &query->op);
}

static bool run_dashboard(void) {
    dashboard = uw_machine_new_app(uw_loop_default(), &(uw_machine_spec){.name = "dashboard"});
    uw_machine_spec chart_spec = {.name = "chart", .tick = tick_chart, .release = finish_child},
                    search_spec = {.name = "search", .tick = tick_search, .release = finish_child};
    bool has_run = uw_machine_new_child(dashboard, &chart_spec).id &&
                   uw_machine_new_child(dashboard, &search_spec).id &&
                   !uw_machine_run(dashboard, UW_FOREVER, UW_NO_TOKEN);
    uw_machine_free(dashboard);
    return has_run;
}

int main(int count, char **arguments) {
    if (count > 1 && uw_trace_start(TRACE_EVENTS, arguments[1])) return 1;
    pthread_t thread;
    server_is_up = uw_event_new();
    if (!server_is_up.id || pthread_create(&thread, NULL, run_server, NULL)) return 1;
    uw_wait_event(server_is_up, UW_FOREVER, UW_NO_TOKEN);
    bool has_run = run_dashboard();
    uw_machine_close(server);
    pthread_join(thread, NULL);
    uw_event_free(server_is_up);
    uw_printf("%d samples, with a sum of %d\n", chart.count, chart.sum);
    for (int i = 0; i < search.asked; i++)
        uw_printf("%s: %s\n", search.queries[i].op.name, uw_status_name(search.queries[i].op.status));
    return !has_run;
}
