"""Each page's blocks are followed in order, as a reader would at the top of a checkout.

`c` is saved as main.c and compiled. Unless the page goes on to use that file, it is also run, with its driver if it
has no main. `scn` has to pass and `sh` to succeed, and `console` has to print what it shows, where `...` is any lines.
"""
import contextlib
import json
import os
import re
import signal
import socket
import subprocess

import pytest
from manual import PAGES, blocks, shown
from tool import ROOT, UNWEAVE

# Blocks that need a set-up of their own, and the test file that has it.
ELSEWHERE = {"install": "test_install.py", "testing": "test_adoption.py"}

DRIVERS = {
    ("loop", "Waits"): """
static uint32_t device;
int main(void) {
    assert(wait_for_device(&(uint32_t){1}) == UW_OK);
#ifdef __UNWEAVE__
    assert(wait_for_device(&device) == UW_TIMED_OUT);
#endif
    return device;
}""",
    ("offload", "Readiness"): """
#include <fcntl.h>
int main(void) {
    int ends[2];
    assert(!pipe(ends) && !fcntl(ends[0], F_SETFL, O_NONBLOCK) && write(ends[1], "hello", 5) == 5 && !close(ends[1]));
    static struct counter counter;
    assert(!uw_io_register(uw_loop_default(), counter.descriptor = ends[0], &counter.io));
    assert(!uw_block_on(uw_loop_default(), poll_count, &counter) && counter.bytes == 5);
}""",
    ("offload", "Other event loops"): """
#include <pthread.h>
static struct request request;
static pthread_t thread;
static void *serve(void *unused) {
    answer(&request);
    return NULL;
}
static uw_status poll_request(void *unused, uw_waker waker) {
    if (!thread) request.waker = uw_waker_clone(waker), pthread_create(&thread, NULL, serve, NULL);
    return atomic_load(&request.is_answered) ? UW_OK : UW_PENDING;
}
int main(void) {
    assert(!uw_block_on(uw_loop_default(), poll_request, NULL) && request.answer == 42);
    pthread_join(thread, NULL);
}""",
    ("search", "Probes and faults"): """
int main(void) {
    int *items = calloc(1, sizeof *items), *grown = grow(items, 1);
    if (grown) grown[1] = 0;
    free(grown ? grown : items);
}""",
    ("tcp", "Ops"): """
static struct reader reader;
static uw_tcp near, far;
static size_t received;
static void tick(uw_machine self, void *unused) {
    if (!reader.receive.ring.op.id) start_reading(self, &reader, near);
    uw_op_take(self, UW_NOTIFICATIONS);
    if (uw_op_take(self, UW_COMPLETIONS)) uw_machine_close(self);
    for (size_t size; uw_ring_read(&reader.receive.ring, &size);) received += size;
}
int main(void) {
    static uw_network network;
    UW_SCOPED(uw_listener) listener;
    uw_address address;
    assert(!uw_tcp_listen(uw_address_loopback(0), &listener) && !uw_listener_address(listener, &address));
    assert(!uw_tcp_connect(address, &far, UW_FOREVER, UW_NO_TOKEN));
    assert(!uw_tcp_accept(listener, &near, UW_FOREVER, UW_NO_TOKEN));
    assert(!uw_tcp_write(far, "hello", 5, NULL, UW_FOREVER, UW_NO_TOKEN) && !uw_tcp_close(far));
    uw_loop loop = uw_loop_default();
    uw_machine platform = uw_machine_new_platform(loop, &(uw_machine_spec){.tick = uw_network_tick, .state = &network});
    uw_machine_run(uw_machine_new_app(loop, &(uw_machine_spec){.tick = tick}), UW_FOREVER, UW_NO_TOKEN);
    assert(!uw_machine_free(platform) && !uw_tcp_close(near) && received == 5);
}""",
    ("tls", "TLS"): """
#include <stdlib.h>
static uw_listener listener;
static void *serve(void *unused) {
    for (int i = 0; i < 2; i++) {
        UW_SCOPED(uw_tcp) tcp;
        assert(!uw_tcp_accept(listener, &tcp, UW_FOREVER, UW_NO_TOKEN));
        uw_tcp_establish(tcp, UW_FOREVER, UW_NO_TOKEN);
    }
    return NULL;
}
int main(void) {
#ifndef __UNWEAVE__
    assert(!system("openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -addext subjectAltName=DNS:localhost"
                   " -keyout key.pem -out chain.pem 2>/dev/null"));
    setenv("SSL_CERT_FILE", "chain.pem", 1);
    uw_address address;
    UW_SCOPED(uw_tcp) tcp;
    assert(!uw_tcp_listen(uw_address_loopback(0), &listener) && !uw_listener_address(listener, &address));
    assert(!secure_all(listener) && !uw_fiber_spawn(serve, NULL, NULL));
    assert(connect_securely(address, "other", &tcp) == UW_UNTRUSTED && !connect_securely(address, "localhost", &tcp));
    assert(!uw_fibers_run(UW_FOREVER, UW_NO_TOKEN) && !uw_listener_close(listener));
#else
    assert(secure_all(listener) == UW_UNSUPPORTED);
#endif
}""",
}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


@pytest.fixture
def shell(tmp_path):
    for name in "Makefile", "build", "fuzz", "runtime", "scenarios", "scripts", "sim":
        (tmp_path / name).symlink_to(ROOT / name)

    def call(script, statuses=(0,)):
        with open(tmp_path / "printed", "w") as output, subprocess.Popen(
                ["bash", "-ec", script.replace("8443", str(free_port()))], cwd=tmp_path, stdin=subprocess.DEVNULL,
                stdout=output, stderr=output, env={**os.environ, "MAKEFLAGS": "", "no_proxy": "localhost"},
                start_new_session=True) as process:
            try:
                process.wait(timeout=300)
            finally:
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)  # a server that the script left behind
        text = (tmp_path / "printed").read_text()
        assert process.returncode in statuses, f"{script}\n{text}"
        return text.replace(f"{ROOT}/", "")  # where the links lead
    return call


def steady(text):
    """Without what depends on the machine or on the compiler's version."""
    return re.sub(r"(?<=seed )\d+(, in \d+ schedules?)?|(?<=-)\d+(?=\.scn|\.html)|\([\d.]+ s.*?\)", "N", text)


def follow_console(text, shell):
    for command, expected in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
        pattern = "".join(r"(.*\n)*" if line == "...\n" else re.escape(line)
                          for line in steady(expected).splitlines(keepends=True))
        printed = shell(command, statuses=(0, 1))
        assert re.fullmatch(pattern, steady(printed)), printed


def follow_c(page, block, is_used_later, shell, write):
    driver = "" if "int main(" in block.text else "#include <assert.h>" + DRIVERS[page, block.heading]
    write("main.c", block.text + driver)
    libraries = "-lssl -lcrypto" if page == "tls" else ""
    shell("gcc -Wall -Wextra -Wno-unused-parameter -Werror -Ibuild/include main.c build/lib/libunweave.a -pthread "
          f"{libraries} -o shown")
    if not is_used_later:
        assert "unweave:" not in shell("./shown")
        shell("build/bin/unweave run main.c --leaks fail --seeds 50")


def is_followed_here(page, block):
    return page not in ELSEWHERE and block.language in ("c", "scn", "sh", "console") and \
        (page, block.language) != ("README", "sh")  # `make test` cannot run itself; test_command.py runs the demo


@pytest.mark.parametrize("page", [page for page in PAGES if any(is_followed_here(page, b) for b in blocks(page))])
def test_a_page_can_be_followed(page, shell, write):
    steps = [block for block in blocks(page) if is_followed_here(page, block)]
    for block, after in zip(steps, [*steps[1:], None]):
        if block.language == "c":
            follow_c(page, block, after and "main.c" in after.text, shell, write)
        elif block.language == "scn":
            write("main.scn", block.text)
            assert not re.search("note: (?!tried)", shell("build/bin/unweave run main.scn"))
        elif block.language == "sh":
            shell(block.text)
        else:
            follow_console(block.text, shell)


@pytest.mark.parametrize("page", PAGES)
def test_no_block_goes_untried(page):
    for block in blocks(page):
        assert block.language in ("c", "scn", "sh", "console", "json", "text"), block.text
        if page in ELSEWHERE and block.language != "text":
            assert f'"{block.heading}"' in (ROOT / "scripts/tests" / ELSEWHERE[page]).read_text()
        assert block.language != "json" or page in ("command", "traces")


def shape(value):
    """Each field's path and type."""
    if isinstance(value, list):
        return shape(value[0]) if value else set()
    if isinstance(value, dict):
        return {(key, type(item)) for key, item in value.items()} | \
            {(key, *inner) for key, item in value.items() for inner in shape(item)}
    return set()


def test_the_json_that_is_shown_is_a_real_report_s_and_no_field_is_left_out(unweave):
    real = shape(unweave("run", ROOT / "scenarios/cases/core/publish.c").report)
    assert shape(json.loads(shown("command", "JSON", "json")[0])) <= real
    section = PAGES["command"].read_text().split("## JSON")[1]
    assert not [field for field in real if not re.search(rf'["`.]{field[-2]}["`[]', section)]


def test_the_trace_that_is_shown_can_be_drawn(write, tmp_path):
    trace = write("shown.jsonl", shown("traces", "The file", "json")[0])
    done = subprocess.run([UNWEAVE, "graph", trace, "-o", tmp_path / "ops.dot"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "") and "subscribe" in (tmp_path / "ops.dot").read_text()
