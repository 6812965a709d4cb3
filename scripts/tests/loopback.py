"""Starts programs that talk on loopback, and sees that none outlives its test."""
import contextlib
import os
import signal
import socket
import subprocess
import threading

from test_linux import HANG_SECONDS, no_core_dumps, without_randomization

FACES = ["blocking", "fiber", "future", "callback", "op"]


@contextlib.contextmanager
def started(*command, seconds=HANG_SECONDS, cwd=None, pass_fds=(), **variables):
    environment = {**os.environ, "UNWEAVE_WORKERS": "2", "TSAN_OPTIONS": "atexit_sleep_ms=0",
                   **{name: str(value) for name, value in variables.items()}}
    environment.pop("UNWEAVE_STACK_KIB", None)
    with subprocess.Popen(without_randomization(*command), cwd=cwd, env=environment, text=True, pass_fds=pass_fds,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                          preexec_fn=no_core_dumps, start_new_session=True) as child:
        def end():
            if child.poll() is None:
                os.killpg(child.pid, signal.SIGKILL)
        deadline = threading.Timer(seconds, end)
        deadline.start()
        try:
            yield child
        finally:
            deadline.cancel()
            end()


def port_of(server):
    line = server.stdout.readline()
    assert line.startswith("listening on 127.0.0.1:"), (line, outcome(server))
    return int(line.split(":")[1])


def outcome(child):
    """Its status, the rest of its output, and its errors. Its input stays open, which OpenSSL's tools need."""
    errors = []
    reader = threading.Thread(target=lambda: errors.append(child.stderr.read()))
    reader.start()
    output = child.stdout.read()
    reader.join()
    return child.wait(), output, errors[0]


def finished(*command, **more):
    with started(*command, **more) as child:
        return outcome(child)


def has_ipv6():
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        return False
    return True
