// A client looks names up through a server, which asks a back end. The server has no stack, timer or table
// of requests: it programs the client's continuation. So when the client gives up on the second lookup, one
// abort returns the server's ticket and takes back the client's buffer. It takes no arguments.
#include <unweave/unweave.h>

static uw_endpoint server, back_end, tickets, answers;
static uw_loop loop;
static unsigned tickets_out;

// ---- The back end fills in the buffer that it is lent, and replies with the length. Key 2 it leaves
// hanging.

static uw_message hanging;

static uw_status answer(const uw_message *request) {
    static const char name[] = "Ada";
    uw_status status = uw_mapping_write(request->out, 0, name, sizeof name);
    uw_printf("back end: writing the name: %s\n", uw_status_name(status));
    return uw_send(request->capabilities[0], &(uw_message){.word_count = 1, .words = {sizeof name - 1}});
}

static bool on_query(const uw_message *request, void *unused) {
    (void)unused;
    uw_printf("back end: key %u\n", (unsigned)request->words[0]);
    if (request->words[0] == 2) {
        hanging = *request;
        uw_loop_quit(loop);
    } else {
        answer(request);
    }
    return UW_KEEP;
}

// ---- The server holds a ticket for as long as each request lasts.

static bool on_request(const uw_message *request, void *unused) {
    (void)unused;
    uw_program program = {0};
    uw_slot key = uw_program_word(&program, request->words[0]), length = uw_program_word(&program, 0);
    uw_slot client = uw_program_capability(&program, request->capabilities[0]);

    uw_program_call(&program, uw_program_capability(&program, uw_endpoint_capability(back_end)),
                    UW_SLOTS(key, UW_OUT_STRING), UW_SLOTS(length));
    uw_program_lend(&program, 0, uw_program_capability(&program, request->out));
    uw_program_finally(&program, uw_program_capability(&program, uw_endpoint_capability(tickets)),
                       UW_SLOTS(key));
    uw_program_send(&program, client, UW_SLOTS(length));

    uw_status status = uw_reply_load(request->capabilities[0], uw_program_code(&program));
    if (!status) tickets_out++;
    uw_printf("server: key %u, %s, %u ticket out\n", (unsigned)request->words[0], uw_status_name(status),
              tickets_out);
    return UW_KEEP;
}

static bool on_ticket(const uw_message *message, void *unused) {
    (void)unused;
    uw_printf("server: the ticket for key %u is back, %u out\n", (unsigned)message->words[0], --tickets_out);
    return UW_KEEP;
}

// ---- The client.

static bool on_answer(const uw_message *message, void *name) {
    uw_printf("client: \"%s\", %u bytes\n", (const char *)name, (unsigned)message->words[0]);
    uw_loop_quit(loop);
    return UW_KEEP;
}

static uw_status look_up(uw_continuation continuation, uint64_t key, uw_string buffer) {
    uw_program program = {0};
    uw_slot length = uw_program_word(&program, 0);

    uw_program_call(&program, uw_program_capability(&program, uw_endpoint_capability(server)),
                    UW_SLOTS(uw_program_word(&program, key), UW_OUT_STRING), UW_SLOTS(length));
    uw_program_lend(&program, 0, uw_program_capability(&program, uw_string_capability(buffer)));
    uw_program_send(&program, uw_program_capability(&program, uw_endpoint_capability(answers)),
                    UW_SLOTS(length));

    uw_status status = uw_continuation_load(continuation, uw_program_code(&program));
    return status ? status : uw_loop_run(loop, UW_NO_TOKEN);
}

static void show_stack(uw_continuation continuation) {
    uw_continuation_info info;
    uw_instruction stack[UW_STACK_DEPTH];
    uw_continuation_inspect(continuation, &info, stack);
    uw_printf("client: the stack holds %u\n", info.depth);
    for (char text[96]; info.depth--;) {
        uw_disassemble(text, sizeof text, stack[info.depth], true);
        uw_printf("  %s\n", text);
    }
}

int main(void) {
    char name[16] = "";
    UW_SCOPED(uw_loop) own_loop = loop = uw_loop_new();
    UW_SCOPED(uw_endpoint) requests = server = uw_endpoint_new(4);
    UW_SCOPED(uw_endpoint) queries = back_end = uw_endpoint_new(0);
    UW_SCOPED(uw_endpoint) returns = tickets = uw_endpoint_new_for_cleanups(4);
    UW_SCOPED(uw_endpoint) results = answers = uw_endpoint_new(1);
    UW_SCOPED(uw_string) buffer = uw_string_new(name, sizeof name);
    UW_SCOPED(uw_continuation) continuation = uw_continuation_new(loop);

    uw_status status = uw_loop_add_endpoint(loop, server, on_request, NULL, NULL);
    if (!status) status = uw_loop_add_endpoint(loop, back_end, on_query, NULL, NULL);
    if (!status) status = uw_loop_add_endpoint(loop, tickets, on_ticket, NULL, NULL);
    if (!status) status = uw_loop_add_endpoint(loop, answers, on_answer, name, NULL);
    if (!status) status = look_up(continuation, 1, buffer);
    if (!status) status = look_up(continuation, 2, buffer);
    if (status) return 1;

    show_stack(continuation);
    uw_continuation_abort(continuation);
    uw_loop_dispatch(loop);
    show_stack(continuation);
    uw_printf("back end: replying too late: %s\n", uw_status_name(answer(&hanging)));
    return (int)tickets_out;
}
