// Two sensors, as children of the app, each get a reading from the platform machine. The app forwards their
// ops, and closes when both have answered. The platform takes a while over each, with a timer op.
// Given a path, it saves its trace there as it exits.
#include <unweave/unweave.h>

enum { READ, SENSORS = 2, TRACE_EVENTS = 1000 };

struct read {
    uw_op op;
    int channel, value;
};

static struct sensor {
    struct read read;
    bool has_asked;
} sensors[SENSORS];

static struct conversion {
    uw_timer_op timer;
    struct read *read;
} conversions[SENSORS];

static uw_machine app, platform;
static int answers;

static void tick_sensor(uw_machine self, void *state) {
    struct sensor *sensor = state;
    if (!sensor->has_asked) sensor->has_asked = !uw_op_submit(self, &sensor->read.op, platform, NULL);
    if (!uw_op_take(self, UW_COMPLETIONS)) return;
    uw_printf("channel %d: %d (%s)\n", sensor->read.channel, sensor->read.value,
              uw_status_name(sensor->read.op.status));
    if (++answers == SENSORS) uw_machine_close(app);
}

static void tick_platform(uw_machine self, void *state) {
    (void)state;
    for (uw_op *op; (op = uw_op_take(self, UW_SUBMISSIONS));) {
        struct read *read = UW_OP_OWNER(op, struct read);
        struct conversion *conversion = &conversions[read->channel];
        conversion->timer = UW_TIMER_OP(uw_now_ns() + (uint64_t)(read->channel + 1) * 20 * UW_MILLISECOND);
        conversion->read = read;
        uw_status status = uw_op_submit(self, &conversion->timer.op, UW_DEFAULT_MACHINE, op);
        if (status) uw_op_complete(self, op, status);
    }
    for (uw_op *op; (op = uw_op_take(self, UW_CANCELLATIONS));)
        uw_op_cancel(self, &conversions[UW_OP_OWNER(op, struct read)->channel].timer.op);
    for (uw_op *op; (op = uw_op_take(self, UW_COMPLETIONS));) {
        struct read *read = ((struct conversion *)op)->read;
        read->value = 100 + read->channel;
        uw_op_complete(self, &read->op, op->status);
    }
}

int main(int count, char **arguments) {
    if (count > 1 && uw_trace_start(TRACE_EVENTS, arguments[1])) return 1;
    uw_loop loop = uw_loop_default();
    platform = uw_machine_new_platform(loop, &(uw_machine_spec){.name = "converter", .tick = tick_platform});
    app = uw_machine_new_app(loop, &(uw_machine_spec){.name = "station"});
    for (int channel = 0; channel < SENSORS; channel++) {
        sensors[channel].read = (struct read){.op = {.code = READ, .name = "read"}, .channel = channel};
        uw_machine_spec spec = {.name = "sensor", .tick = tick_sensor, .state = &sensors[channel]};
        if (!uw_machine_new_child(app, &spec).id) uw_machine_close(app);
    }
    uw_status status = uw_machine_run(app, UW_FOREVER, UW_NO_TOKEN);
    uw_machine_free(platform);
    return status || answers < SENSORS;
}
