"""The example HTTP server on real Linux, against real clients. Each run is on loopback, and stops by itself."""
import contextlib
import os
import random
import re
import resource
import signal
import socket
import struct
import subprocess
import time
from pathlib import Path

import pytest
from native import RUNTIME
from test_linux import HANG_SECONDS, build, no_core_dumps, without_randomization  # noqa: F401

GET = b"GET / HTTP/1.1\r\nHost: a\r\n\r\n"
COUNT = b"GET /count HTTP/1.1\r\nHost: a\r\n\r\n"
GREETING = b"HTTP/1.1 200 OK\r\nContent-Type: text/plain\r\nContent-Length: 14\r\n\r\nHello, world!\n"
CROWD = 10_000


class Server:
    def __init__(self, process):
        self.process = process
        self.port = int(re.fullmatch(r"listening on 127\.0\.0\.1:(\d+)\n", process.stdout.readline())[1])
        self.url = f"http://127.0.0.1:{self.port}"

    def connect(self, request=b""):
        client = socket.create_connection(("127.0.0.1", self.port), HANG_SECONDS)
        client.sendall(request)
        return client

    def descriptors(self):
        return len(os.listdir(f"/proc/{self.process.pid}/fd"))

    def processor_seconds(self):
        user, system = Path(f"/proc/{self.process.pid}/stat").read_text().split()[13:15]
        return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")

    def wait(self):
        """Returns its warnings."""
        output, errors = self.process.communicate(timeout=HANG_SECONDS)
        assert (self.process.returncode, output) == (0, "stopped: ok\n"), errors
        return errors

    def stop(self):
        self.process.send_signal(signal.SIGINT)
        return self.wait()


@pytest.fixture
def serve(build):  # noqa: F811
    with contextlib.ExitStack() as stack:
        def call(*words, sanitizer=None, **variables):
            program = build(RUNTIME / "examples/http_server", sanitizer)
            process = stack.enter_context(subprocess.Popen(
                without_randomization(program, "--seconds", "300", *words), text=True, stdout=subprocess.PIPE,
                stderr=subprocess.PIPE, preexec_fn=no_core_dumps, env={**os.environ, **variables}))
            stack.callback(process.kill)
            return Server(process)
        yield call


def receive(client, size=None):
    """That many bytes, or all of them; fewer only if the input ends."""
    with client.makefile("rb", buffering=0) as stream:
        data = b""
        while len(data) != size and (more := stream.read(size - len(data) if size else 1 << 16)):
            data += more
        return data


def expect_greeting(client):
    assert receive(client, len(GREETING)) == GREETING


def curl(*words, body=None):
    done = subprocess.run(["curl", "-q", "--noproxy", "*", "-sSv", *words], input=body, capture_output=True,
                          check=True, timeout=HANG_SECONDS)
    return done.stdout, done.stderr.decode()


def test_curl_gets_pages_over_one_connection(serve):
    server = serve("--requests", "3")
    output, log = curl("-w", "%{http_code} %{num_connects}\n", *(server.url + path for path in ("/", "/count", "/no")))
    assert output == b"Hello, world!\n200 1\n1\n2\n3\n200 0\n404 0\n"
    assert log.count("< Connection: close") == 1
    assert server.wait() == ""


def test_curl_asks_for_heads_and_speaks_the_older_version(serve):
    server = serve()
    assert curl("--head", f"{server.url}/", f"{server.url}/")[0] == GREETING.removesuffix(b"Hello, world!\n") * 2
    assert curl("--http1.0", f"{server.url}/count")[0] == b"1\n2\n3\n"
    assert server.stop() == ""


@pytest.mark.parametrize("header", ["Expect: 100-continue", "Transfer-Encoding: chunked"])
def test_curl_has_a_body_echoed_on_the_smallest_stack(header, serve):
    server = serve(UNWEAVE_STACK_KIB="16")
    body = random.Random(1).randbytes(900_000)
    output, log = curl("--expect100-timeout", str(HANG_SECONDS), "-H", header, "--data-binary", "@-",
                       f"{server.url}/echo", body=body)
    assert output == body
    assert "Expect" not in header or "< HTTP/1.1 100 Continue" in log
    assert server.stop() == ""


@pytest.mark.parametrize("sanitizer", [None, "thread"], ids=str)
def test_wrk_meets_no_errors(sanitizer, serve):
    server = serve(sanitizer=sanitizer)
    report = subprocess.run(["wrk", "-t1", "-c32", "-d1s", f"--timeout={HANG_SECONDS}s", server.url], check=True,
                            capture_output=True, text=True, timeout=HANG_SECONDS).stdout
    assert int(re.search(r"(\d+) requests in", report)[1]) and "errors" not in report and "Non-2xx" not in report
    assert server.stop() == ""


@pytest.mark.parametrize("start, code", [
    (b"GET /", 414), (b"GET / HTTP/1.1\r\nA: ", 431), (b"GET / HTTP/1.1\n", 400),
    (b"POST /echo HTTP/1.1\r\nHost: a\r\nContent-Length: 8000000\r\n\r\n", 413),
    (b"POST /echo HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n", 400)], ids=lambda word: str(word)[-4:])
def test_a_refusal_reaches_a_client_that_first_sends_more_than_the_sockets_hold(start, code, serve):
    server = serve()
    with server.connect(start + b"a" * 8_000_000) as client:
        answer = receive(client)
    assert re.fullmatch(rb"HTTP/1.1 %d [^\r]+\r\nContent-Length: 0\r\nConnection: close\r\n\r\n" % code, answer)
    assert server.stop() == ""


def test_pipelined_requests_are_answered_after_a_half_close(serve):
    server = serve()
    with server.connect(GET * 500) as client:
        client.shutdown(socket.SHUT_WR)
        assert receive(client) == GREETING * 500
    assert server.stop() == ""


def test_a_break_finishes_the_request_in_flight_and_closes_the_idle(serve):
    server = serve()
    with server.connect(GET) as idle, server.connect(GET + GET[:-2]) as busy:
        expect_greeting(idle)
        expect_greeting(busy)
        server.process.send_signal(signal.SIGINT)
        assert receive(idle) == b""
        busy.sendall(b"\r\n")
        assert receive(busy) == GREETING.replace(b"\r\n\r\n", b"\r\nConnection: close\r\n\r\n")
    assert server.wait() == ""


@pytest.mark.parametrize("resets", [False, True], ids=["closes", "resets"])
def test_a_client_that_leaves_before_its_answer_raises_no_signal(resets, serve):
    server = serve()
    with server.connect(COUNT) as client:
        assert client.recv(4096).startswith(b"HTTP/1.1 200")
        client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", resets, 0))
    assert server.stop() == ""  # which waits for the handler's writes


def test_with_no_descriptors_left_it_neither_spins_nor_dies(serve):
    server = serve(UNWEAVE_WORKERS="2")
    with contextlib.ExitStack() as stack:
        # Twice as many leave as queue, since a worker may still need descriptors for its poller.
        served = [stack.enter_context(server.connect(GET)) for _ in range(8)]
        for client in served:
            expect_greeting(client)
        resource.prlimit(server.process.pid, resource.RLIMIT_NOFILE, (server.descriptors(),) * 2)
        queued = [stack.enter_context(server.connect(GET)) for _ in range(4)]
        assert "run out of descriptors" in server.process.stderr.readline()
        before = server.processor_seconds()
        time.sleep(1)
        assert server.processor_seconds() - before < 0.2
        for client in served:
            client.sendall(GET)
            expect_greeting(client)
            client.close()
        for client in queued:
            expect_greeting(client)
    assert server.stop() == ""


@pytest.fixture
def many_descriptors():
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(limits[0], CROWD + 500), limits[1]))
    yield
    resource.setrlimit(resource.RLIMIT_NOFILE, limits)


def test_a_crowd_is_kept_alive_and_nothing_leaks(many_descriptors, serve):
    server = serve(sanitizer="address", UNWEAVE_STACK_KIB="32")  # the leak check reads every stack
    with contextlib.ExitStack() as stack:
        clients = []
        while len(clients) < CROWD:  # few at a time, so that the listener's queue never overflows
            clients += [stack.enter_context(server.connect(GET)) for _ in range(100)]
            for client in clients[-100:]:
                expect_greeting(client)
        assert server.descriptors() > CROWD
        for client in clients:
            client.sendall(GET)
        for client in clients:
            expect_greeting(client)
        assert server.stop() == ""
        assert not any(receive(client) for client in clients)


@pytest.mark.parametrize("words", [["--requests"], ["--seconds", "0"], ["--requests", "1x"], ["localhost"]], ids=str)
def test_the_example_refuses_bad_arguments(words, build):  # noqa: F811
    done = subprocess.run([build(RUNTIME / "examples/http_server", None), *words], capture_output=True, text=True,
                          timeout=HANG_SECONDS)
    assert done.returncode == 2 and done.stdout.startswith("usage:")
