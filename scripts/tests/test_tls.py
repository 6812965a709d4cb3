"""TLS on real Linux, through the programs in tls/ and the examples, with certificates that are made here."""
import contextlib
import functools
import os
import random
import re
import signal
import socket
import ssl
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest
from loopback import FACES, finished, outcome, port_of, started
from native import FLAGS, LIBRARY, RUNTIME, SANITIZERS, compile_runtime, sources
from test_linux import HANG_SECONDS, PROGRAMS, passing

CASES = [case for _, case in passing("../tls/sessions")]
VERSIONS = pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3], ids=["1.2", "1.3"])
NAMES = "subjectAltName=DNS:localhost,DNS:*.wild.test,DNS:part*.partly.test,IP:127.0.0.1,IP:::1"
CLEAN, CUT = "closed | closed\n", "reset | the peer left without close_notify\n"
WRAPPED = {"peers": ["-Wl,--wrap=uw_platform_receive"], "sessions": ["-Wl,--wrap=uw_platform_send"]}
CLOSE_NOTIFY = bytes([21, 3, 3, 0, 2, 1, 0])


def distrust(why):
    return f"untrusted | the peer's certificate is not trusted: {why}\n"


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    """A folder in which NAME.pem has a certificate and the intermediate ones, and NAME.key its key."""
    folder = tmp_path_factory.mktemp("keys")

    def openssl(*words):
        return subprocess.run(["openssl", *words], cwd=folder, check=True, capture_output=True, text=True).stdout

    def issue(name, issuer, extension, days=2, key=("ec", "-pkeyopt", "ec_paramgen_curve:P-256")):
        openssl("req", "-new", "-newkey", *key, "-nodes", "-keyout", f"{name}.key", "-subj", f"/CN={name}", "-addext",
                extension, "-out", "request")
        signer = ["-CA", f"{issuer}.pem", "-CAkey", f"{issuer}.key"] if issuer else ["-key", f"{name}.key"]
        own = openssl("x509", "-req", "-in", "request", "-copy_extensions", "copy", "-days", str(days), *signer)
        (folder / f"{name}.pem").write_text(own + ((folder / "middle.pem").read_text() if issuer == "middle" else ""))
    issue("root", None, "basicConstraints=critical,CA:true")
    issue("middle", "root", "basicConstraints=critical,CA:true")
    issue("good", "middle", NAMES)
    issue("rsa", "middle", NAMES, key=["rsa:2048"])
    issue("expired", "middle", NAMES, days=0)
    issue("elsewhere", "middle", "subjectAltName=DNS:elsewhere.test,IP:127.0.0.2")
    issue("localhost", "middle", "subjectAltName=IP:127.0.0.1")
    issue("client", "middle", "extendedKeyUsage=clientAuth")
    issue("other_root", None, "basicConstraints=critical,CA:true")
    issue("stranger", "other_root", NAMES)
    openssl("pkey", "-in", "good.key", "-aes128", "-passout", "pass:secret", "-out", "locked.key")
    return folder


@pytest.fixture(scope="module")
def build(tmp_path_factory, sanitized_runtime):
    @functools.cache
    def runtime(sanitizer):
        flags = SANITIZERS[sanitizer]
        return [*flags, *compile_runtime(["clang", *flags], sources("io/openssl"), tmp_path_factory.mktemp("adapter")),
                *(path for path in sanitized_runtime(sanitizer) if "tls_absent" not in path.name)]

    @functools.cache
    def call(name, sanitizer):
        path = tmp_path_factory.mktemp("program") / name
        source = RUNTIME / f"examples/{name}.c" if "_" in name else PROGRAMS / f"../tls/{name}.c"
        subprocess.run(["clang", "-fuse-ld=lld", *FLAGS, source, *(runtime(sanitizer) if sanitizer else [LIBRARY]),
                        *WRAPPED.get(name, []), "-lssl", "-lcrypto", "-o", path], check=True)
        return path
    return call


def presenting(name):
    return {"CERTIFICATE": f"{name}.pem", "KEY": f"{name}.key"} if name else {}


class Peers:
    """Our side of a connection, and Python's."""

    def __init__(self, build, keys, pool):
        self.build, self.keys, self.pool = build, keys, pool

    def our_server(self, sanitizer="address", **more):
        return started(self.build("peers", sanitizer), "server", cwd=self.keys, **{**presenting("good"), **more})

    def our_client(self, port, sanitizer="address", **more):
        settings = {"ADDRESS": port, "HOST": "localhost", "ROOTS": "root.pem", **more}
        return started(self.build("peers", sanitizer), "client", cwd=self.keys,
                       **{name: value for name, value in settings.items() if value is not None})

    def context(self, side, name, version=ssl.TLSVersion.TLSv1_3):
        context = ssl.SSLContext(side)
        context.maximum_version = version
        context.load_verify_locations(self.keys / "root.pem")
        if name:
            context.load_cert_chain(self.keys / f"{name}.pem", self.keys / f"{name}.key")
        return context

    def connect(self, port, version=ssl.TLSVersion.TLSv1_3, name=None):
        return self.context(ssl.PROTOCOL_TLS_CLIENT, name, version).wrap_socket(
            connect(port), server_hostname="localhost", suppress_ragged_eofs=False)

    def listen(self, converse):
        """Has another thread converse on the first connection. Gives the port, and the future of that."""
        listener = socket.create_server(("127.0.0.1", 0))
        listener.settimeout(HANG_SECONDS)

        def serve():
            with listener, listener.accept()[0] as connection:
                connection.settimeout(HANG_SECONDS)
                return converse(connection)
        return listener.getsockname()[1], self.pool.submit(serve)

    def ask(self, converse, **more):
        """What our client prints."""
        with self.our_client(self.listen(converse)[0], **more) as client:
            return output_of(client)


@pytest.fixture
def peers(build, keys):
    build("peers", "address")
    with ThreadPoolExecutor(4) as pool:
        yield Peers(build, keys, pool)


def connect(port):
    return socket.create_connection(("127.0.0.1", port), HANG_SECONDS)


def output_of(child):
    status, output, errors = outcome(child)
    assert (status, errors) == (0, "")
    return output


def read_to_end(connection):
    return b"".join(iter(lambda: connection.recv(65536), b""))


def answering(context, answer=b"pong\n", leave=ssl.SSLSocket.unwrap):
    def converse(connection):
        with context.wrap_socket(connection, server_side=True) as secured:
            assert secured.recv(5) == b"ping\n"
            secured.sendall(answer)
            leave(secured)
    return converse


def expect_echo(secured, message):
    secured.sendall(message)
    with secured.makefile("rb") as reader:
        assert reader.read(len(message)) == message


def send_raw(secured, data):
    os.write(secured.fileno(), data)


# ---- Both ends ours

@pytest.mark.parametrize("case, sanitizer", [*((case, "address") for case in CASES),
                                             *((case, "thread") for case in CASES if case.startswith("threads"))])
def test_passes(case, sanitizer, build, keys):
    assert finished(build("sessions", sanitizer), case, cwd=keys) == (0, "", "")


@pytest.mark.parametrize("face", FACES)
def test_each_face_speaks_it(face, build, keys):
    assert finished(build("sessions", "address"), "by_face", cwd=keys, FACE=face) == (0, "", "")


def test_openssl_outlasts_exit_handlers_and_the_sweep(build, keys):
    status, output, errors = finished(build("sessions", "address"), "left_open", cwd=keys)
    assert (status, output) == (0, "conversed\n")
    swept = re.sub(r"unweave: \S+ the (.*) made here was left open", r"\1", errors)
    assert swept == "TLS context\nconnection\nconnection\n"


# ---- Certificates

@pytest.mark.parametrize("name, settings, printed", [
    ("good", {}, None), ("rsa", {}, None),
    *(("good", {"HOST": host}, None) for host in ["LocalHost.", "a.wild.test", "127.0.0.1", "::1", None]),
    *(("good", {"HOST": host}, distrust("hostname mismatch"))
      for host in ["other.test", "wild.test", "a.b.wild.test", "party.partly.test"]),
    *(("elsewhere", {"HOST": host}, distrust("IP address mismatch")) for host in ["127.0.0.1", "::1", None]),
    ("localhost", {}, distrust("hostname mismatch")),  # only its subject has the name
    ("expired", {}, distrust("certificate has expired")),
    ("stranger", {}, distrust("unable to get local issuer certificate")),
    ("client", {"HOST": "client"}, distrust("unsuitable certificate purpose")),
    ("good", {"ROOTS": "middle.pem"}, None),
    ("good", {"ROOTS": None}, distrust("unable to get local issuer certificate")),
    ("good", {"ROOTS": None, "SSL_CERT_FILE": "root.pem"}, None),
    ("stranger", {"SSL_CERT_FILE": "other_root.pem"}, distrust("unable to get local issuer certificate")),
    ("stranger", {"HOST": "other.test", "TRUSTS_ANYONE": 1}, None)], ids=str)
def test_our_client_verifies(name, settings, printed, peers):
    converse = answering(peers.context(ssl.PROTOCOL_TLS_SERVER, name))
    assert peers.ask(converse, **settings) == (printed or "pong\n" + CLEAN)


@pytest.mark.parametrize("host, told", [("localhost.", "localhost"), ("127.0.0.1", None)])
def test_the_server_is_told_a_name_but_no_address(host, told, peers):
    context, names = peers.context(ssl.PROTOCOL_TLS_SERVER, "good"), []
    context.sni_callback = lambda _, name, __: names.append(name)
    assert peers.ask(answering(context), HOST=host) == "pong\n" + CLEAN and names == [told]


def test_pem_may_be_in_memory(peers, keys):
    files = {"ROOTS": "root.pem", **presenting("good")}
    with peers.our_server(**{name: (keys / file).read_text() for name, file in files.items()}) as server:
        with peers.connect(port_of(server), name="client") as secured:
            expect_echo(secured, b"ping")
            secured.unwrap()
        assert output_of(server) == CLEAN


@VERSIONS
@pytest.mark.parametrize("name, printed", [
    ("client", CLEAN), (None, "untrusted | the peer has no certificate\n"),
    ("expired", distrust("certificate has expired")), ("stranger", distrust("unable to get local issuer certificate"))])
def test_our_server_can_require_a_certificate(name, printed, version, peers):
    with peers.our_server(ROOTS="root.pem") as server:
        with contextlib.nullcontext() if printed == CLEAN else pytest.raises(OSError):
            with peers.connect(port_of(server), version, name) as secured:
                expect_echo(secured, b"ping")
                secured.unwrap()
        assert output_of(server) == printed


@pytest.mark.parametrize("name, version, printed", [
    ("client", ssl.TLSVersion.TLSv1_3, "pong\n" + CLEAN),
    (None, ssl.TLSVersion.TLSv1_3, "untrusted | the peer does not trust us: "),
    (None, ssl.TLSVersion.TLSv1_2, "protocol error | ")])
def test_our_client_presents_its_certificate(name, version, printed, peers):
    context = peers.context(ssl.PROTOCOL_TLS_SERVER, "good", version)
    context.verify_mode = ssl.CERT_REQUIRED
    assert peers.ask(answering(context), **presenting(name)).startswith(printed)


# ---- Peers that break the rules

NOT_TLS = pytest.mark.parametrize("sent, printed", [
    (b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n", "protocol error | TLS failed: "),
    (random.Random(1).randbytes(2000), "protocol error | TLS failed: "),
    (bytes([22, 3, 3, 255, 255]), "protocol error | TLS failed: "),
    (b"", "reset | the peer left during the handshake"), (bytes([22, 3, 3, 0, 90, 1]), "reset | the peer left during"),
    (CLOSE_NOTIFY, ("reset | the peer left during", "protocol error | "))],
    ids=["text", "garbage", "oversized", "nothing", "torn", "close_notify"])


def send_and_leave(connection, sent):
    connection.sendall(sent)
    with contextlib.suppress(OSError):
        connection.shutdown(socket.SHUT_WR)
        read_to_end(connection)


@NOT_TLS
def test_our_server_is_sent_something_else(sent, printed, peers):
    with peers.our_server() as server, connect(port_of(server)) as connection:
        send_and_leave(connection, sent)
        assert output_of(server).startswith(printed)


@NOT_TLS
def test_our_client_is_sent_something_else(sent, printed, peers):
    assert peers.ask(lambda connection: send_and_leave(connection, sent)).startswith(printed)


@VERSIONS
@pytest.mark.parametrize("tail, printed", [
    (b"", CUT), (bytes([23, 3, 3, 0, 40, 7]), CUT), (bytes([23, 3, 3, 0, 40]) + bytes(40), "protocol error | "),
    (CLOSE_NOTIFY, "protocol error | ")], ids=["between records", "within a record", "forged data", "forged close"])
def test_an_end_without_close_notify_is_a_failure(tail, printed, version, peers):
    def leave(secured):
        secured.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, 1)  # so the end comes with the last bytes
        send_raw(secured, tail)
    context = peers.context(ssl.PROTOCOL_TLS_SERVER, "good", version)
    assert peers.ask(answering(context, leave=leave)).startswith("pong\n" + printed)
    with peers.our_server() as server:
        with peers.connect(port_of(server), version) as secured:
            expect_echo(secured, b"ping")
            leave(secured)
        assert output_of(server).startswith(printed)


# ---- Single bytes

def dribbling(port, receives, is_ours_the_server, pool):
    """A proxy that sends our side each byte only once it has received the last. It returns their sizes."""
    def forward(source, sink, is_to_us):
        sizes = b""
        sink.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with contextlib.suppress(OSError):
            while byte := source.recv(1):
                sink.sendall(byte)
                sizes += os.read(receives, 1) if is_to_us else b""
            sink.shutdown(socket.SHUT_WR)
        return sizes

    def converse(client):
        with connect(port) as server:
            upward = pool.submit(forward, client, server, is_ours_the_server)
            return forward(server, client, not is_ours_the_server) + upward.result()
    return converse


@VERSIONS
@pytest.mark.parametrize("is_ours_the_server", [True, False], ids=["server", "client"])
def test_records_cut_into_single_bytes(is_ours_the_server, version, peers):
    message = random.Random(2).randbytes(750).hex()
    receives, report = os.pipe()
    reporting = {"RECEIVES_TO": report, "pass_fds": [report]}
    if is_ours_the_server:
        with peers.our_server(**reporting) as server:
            os.close(report)
            port, sizes = peers.listen(dribbling(port_of(server), receives, True, peers.pool))
            with peers.connect(port, version) as secured:
                expect_echo(secured, message.encode())
                secured.unwrap()
            assert output_of(server) == CLEAN
    else:
        port, _ = peers.listen(answering(peers.context(ssl.PROTOCOL_TLS_SERVER, "good", version), message.encode()))
        port, sizes = peers.listen(dribbling(port, receives, False, peers.pool))
        with peers.our_client(port, **reporting) as client:
            os.close(report)
            assert output_of(client) == message + CLEAN
    assert set(sizes.result()) == set(b"1") and len(sizes.result()) > len(message)
    os.close(receives)


def test_a_call_that_gives_way_goes_on_with_no_edge(peers):
    """A record that is all there takes more receives than one call may make."""
    with peers.our_server(SIPS=1) as server:
        with peers.connect(port_of(server)) as secured:
            expect_echo(secured, bytes(500))
            secured.unwrap()
        assert output_of(server) == CLEAN


# ---- OpenSSL's tools, curl and the examples

def s_client(port, keys, *words, **more):
    return started("openssl", "s_client", "-connect", f"127.0.0.1:{port}", "-CAfile", "root.pem", "-verify_hostname",
                   "localhost", "-verify_return_error", "-brief", *words, cwd=keys, **more)


def type_in(child, text):
    child.stdin.write(text)
    child.stdin.flush()


@pytest.fixture
def lax(write):
    return write("lax.cnf", "openssl_conf=a\n[a]\nssl_conf=b\n[b]\nsystem_default=c\n"
                            "[c]\nMinProtocol=TLSv1\nCipherString=ALL:@SECLEVEL=0\n")


@pytest.mark.parametrize("settings, printed", [
    ({}, "untrusted | the peer has no certificate\n"), ({"TRUSTS_ANYONE": 1}, "pong\n" + CLEAN)], ids=["checks", "not"])
def test_an_anonymous_server_is_not_trusted_whatever_the_system_allows(settings, printed, peers, lax):
    context = peers.context(ssl.PROTOCOL_TLS_SERVER, None, ssl.TLSVersion.TLSv1_2)
    context.set_ciphers("aNULL:@SECLEVEL=0")
    assert peers.ask(answering(context), OPENSSL_CONF=lax, **settings) == printed


def test_old_versions_are_refused_whatever_the_system_allows(peers, keys, lax):
    with peers.our_server(OPENSSL_CONF=lax) as server:
        with s_client(port_of(server), keys, "-tls1_1", OPENSSL_CONF=lax) as client:
            client.stdin.close()
            assert output_of(server) == "protocol error | TLS failed: unsupported protocol\n"


def test_a_server_cannot_renegotiate(peers, keys):
    with s_server(keys, "-tls1_2") as (server, port), peers.our_client(port) as client:
        next(line for line in server.stdout if line == "ping\n")
        type_in(server, "r\n")
        assert "no renegotiation" in next(line for line in server.stderr if "error" in line)
        assert not output_of(client).endswith(CLEAN)


def test_keys_can_be_updated(peers, keys):
    with peers.our_server() as server, s_client(port_of(server), keys) as client:
        type_in(client, "K\n")
        next(line for line in client.stderr if line == "KEYUPDATE\n")
        type_in(client, "ping\n")
        assert client.stdout.readline() == "ping\n"
        client.stdin.close()
        assert output_of(server) == CLEAN


@contextlib.contextmanager
def s_server(keys, *words):
    with started("openssl", "s_server", "-accept", "127.0.0.1:0", "-naccept", "1", "-cert", "good.pem",
                 "-key", "good.key", "-cert_chain", "middle.pem", *words, cwd=keys) as server:
        yield server, int(next(line for line in server.stdout if line.startswith("ACCEPT")).split(":")[1])


def test_the_client_example_against_s_server(build, keys):
    with s_server(keys, "-www") as (_, port):
        status, output, errors = finished(build("tls_client", "address"), str(port), "localhost", "root.pem", cwd=keys)
    assert (status, errors) == (0, "") and output.startswith("HTTP/1.0 200 ok\n") and "</HTML>" in output


def test_the_server_example_serves_https_until_a_break(build, keys):
    with started(build("https_server", "address"), "good.pem", "good.key", cwd=keys) as server:
        port, greeting = port_of(server), "Hello over TLS!\n"
        curl = ["curl", "-q", "-sS", "--noproxy", "*", "-w", "%{num_connects}\n", *[f"https://127.0.0.1:{port}/"] * 2]
        with connect(port) as stalled, connect(port) as plain:
            stalled.sendall(bytes([22, 3]))
            send_and_leave(plain, b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n")
            assert finished(*curl, "--cacert", "root.pem", cwd=keys) == (0, f"{greeting}1\n{greeting}0\n", "")
            assert finished(*curl, "--cacert", "other_root.pem", cwd=keys)[0] == 60
            with s_client(port, keys, "-ign_eof") as client:
                type_in(client, "GET / HTTP/1.0\r\n\r\n")
                status, output, _ = outcome(client)
                assert status == 0 and output.endswith(greeting)
            status, output, _ = finished(build("tls_client", "address"), str(port), "localhost", "root.pem", cwd=keys)
            assert status == 0 and output.endswith(greeting)
            assert finished(build("tls_client", "address"), str(port), "other.test", "root.pem", cwd=keys) == (
                1, "the peer's certificate is not trusted: hostname mismatch\n", "")
            server.send_signal(signal.SIGINT)
            assert outcome(server) == (0, "", "")


# ---- What a program has to supply

@VERSIONS
@pytest.mark.parametrize("name", ["good", "rsa"])
def test_half_of_a_fibers_default_stack_is_enough(name, version, peers):
    settings = {"sanitizer": None, "MEASURES_STACK": 1, **presenting(name)}
    with peers.our_server(ROOTS="root.pem", **settings) as server:
        with peers.connect(port_of(server), version, name) as secured:
            expect_echo(secured, bytes(40000))
            secured.unwrap()
        outputs = [output_of(server)]
    context = peers.context(ssl.PROTOCOL_TLS_SERVER, name, version)
    context.verify_mode = ssl.CERT_REQUIRED
    outputs.append(peers.ask(answering(context, b""), ROOTS=None, SSL_CERT_FILE="root.pem", **settings))
    for output in outputs:
        assert output.startswith(CLEAN) and 2048 < int(output[len(CLEAN):]) < 32 * 1024


@pytest.mark.parametrize("example, needs_it", [("http_server", False), ("echo_client", False), ("tls_client", True)])
def test_only_a_program_that_calls_tls_needs_openssl(example, needs_it, tmp_path):
    done = subprocess.run(["gcc", *FLAGS, RUNTIME / f"examples/{example}.c", LIBRARY, "-o", tmp_path / example],
                          capture_output=True, text=True)
    assert (done.returncode != 0, "SSL_CTX_new" in done.stderr) == (needs_it, needs_it)


@pytest.mark.parametrize("libraries", [[], ["-lssl", "-lcrypto"]], ids=["bare", "linked"])
def test_the_simulator_has_none(libraries, unweave, write):
    unweave("run", write("absent.c", """
        #include <assert.h>
        #include <string.h>
        #include <unweave/unweave.h>
        int main(void) {
            uw_tls tls = {1};
            uw_tcp tcp = {1};
            uw_tls_reason reason;
            assert(uw_tls_new_client(NULL, &tls, &reason) == UW_UNSUPPORTED && !tls.id);
            assert(strstr(reason.text, "no TLS"));
            assert(uw_tls_new_server(NULL, &tls, NULL) == UW_UNSUPPORTED && uw_tls_free(tls) == UW_UNSUPPORTED);
            assert(uw_tls_secure(tls, tcp, NULL) == UW_UNSUPPORTED);
            assert(uw_tls_secure_listener(tls, (uw_listener){0}) == UW_UNSUPPORTED);
            assert(uw_tls_connect(tls, uw_address_loopback(1), NULL, &tcp, NULL, 0, UW_NO_TOKEN) == UW_UNSUPPORTED);
            assert(!tcp.id && !strcmp(uw_tls_explain(tcp, UW_RESET).text, uw_status_name(UW_RESET)));
        }"""), *libraries, "--seeds", 1).passed()
