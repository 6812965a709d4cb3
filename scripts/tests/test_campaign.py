"""scripts/campaign, here and over two sshd instances on loopback."""
import getpass
import json
import os
import signal
import socket
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path
from xml.etree import ElementTree

import pytest
from conftest import CASES, Call
from processes import descendants, name_of, wait_for_end, wait_until
from tool import ROOT

ODD = "it's $(touch x) {} \"名\" `a;b`"
PROGRAM = r"""
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <unweave/testing.h>
int main(int count, char **words) {
    unsigned roll = arc4random_uniform(200);
    printf("%u %s %s\n", roll, words[0], words[count - 1]);
    if (roll == 2) UW_PROBE("rare");
    if (count > 9) UW_PROBE("never");
    assert(roll != 0);
    return count > 1 && roll == 1;
}
"""

# Stands before each login's command. From the login that `hold` numbers, it cuts the answer short and hangs.
# Until the file that `await` names exists, it lets only two logins through.
GATE = """cd "$HOME" && echo >>logins && number=$(wc -l <logins) && echo "Welcome"
while [ -e await ] && [ "$number" -gt 2 ] && [ ! -e "$(cat await)" ]; do sleep 0.05; done
[ "$number" = "$(cat hold 2>/dev/null)" ] || exec sh -c "$SSH_ORIGINAL_COMMAND"
sh -c "$SSH_ORIGINAL_COMMAND" | head -c 100 && touch held && exec sleep 600
"""


class Server:
    def __init__(self, home, keys):
        self.home = home
        home.mkdir()
        with socket.create_server(("127.0.0.1", 0)) as probe:
            port = probe.getsockname()[1]
        (home / "gate").write_text(GATE)
        (home / "known").write_text(f"[127.0.0.1]:{port} {(keys / 'host.pub').read_text()}")
        (home / "client").write_text(
            f"Port {port}\nIdentityFile {keys}/user\nIdentitiesOnly yes\nIdentityAgent none\nBatchMode yes\n"
            f"UserKnownHostsFile {home}/known\nGlobalKnownHostsFile none\nKexAlgorithms curve25519-sha256\n")
        (home / "server").write_text(
            f"ListenAddress 127.0.0.1:{port}\nHostKey {keys}/host\nAuthorizedKeysFile {keys}/user.pub\nPidFile none\n"
            "AuthenticationMethods publickey\nStrictModes no\nDisableForwarding yes\nPermitUserRC no\n"
            f"SetEnv HOME={home}\nForceCommand sh {home}/gate\n")
        self.login = f"1/ssh -F {home}/client {getpass.getuser()}@127.0.0.1"
        self.process = subprocess.Popen(["setpriv", "--pdeathsig=KILL", "/usr/sbin/sshd", "-D", "-f", home / "server",
                                         "-E", home / "log"])
        wait_until(lambda: self.process.poll() is not None or "Server listening" in self.read("log"))
        assert self.process.poll() is None, self.read("log")

    def read(self, name):
        return (self.home / name).read_text() if (self.home / name).exists() else ""

    def kill(self):
        """With its sessions, as when the machine goes down."""
        if self.process.poll() is None:
            for pid in [self.process.pid, *descendants(self.process.pid)]:
                with suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
            self.process.wait()


@pytest.fixture
def servers(tmp_path):
    if os.geteuid() == 0:
        Path("/run/sshd").mkdir(mode=0o755, exist_ok=True)  # root's sshd insists on it
    for name in ("host", "user"):
        subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", tmp_path / name], check=True)
    pair = [Server(tmp_path / name, tmp_path) for name in ("one", "two")]
    (tmp_path / "both").write_text(f"# Two of them.\n{pair[0].login}\n\n{pair[1].login}\n")
    (tmp_path / "first").write_text(pair[0].login)
    yield pair
    for server in pair:
        server.kill()


@pytest.fixture
def start(tmp_path):
    """Starts a campaign. Its `finish` waits for it."""
    @contextmanager
    def call(*words):
        report = tmp_path / "merged.json"
        report.unlink(missing_ok=True)
        with subprocess.Popen(
                [ROOT / "scripts/campaign", "--json", report, "--out", tmp_path / "out", *map(str, words)], text=True,
                cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                env={**os.environ, "XDG_CACHE_HOME": tmp_path / "here", "PARALLEL_HOME": tmp_path}) as process:
            def finish():
                output, errors = process.communicate(timeout=120)
                return Call(subprocess.CompletedProcess(words, process.returncode, output, errors),
                            json.loads(report.read_text()) if report.exists() else None)
            process.finish = finish
            try:
                yield process
            finally:
                process.kill()
    return call


@pytest.fixture
def campaign(start):
    def call(*words):
        with start(*words) as process:
            return process.finish()
    return call


def test_a_host_that_dies_loses_no_seed(servers, start, unweave, write, tmp_path):
    one, two = servers
    words = write(f"{ODD}/{ODD}.c", PROGRAM), "--seeds", 2000, "--seed", 7, "--memory=sc", "--", f"{ODD}\n\\"
    write("two/hold", "3")
    write("one/await", str(two.home / "held"))
    with start("--slf=both", "--shards=5", "--junit=junit.xml", *words) as process:
        wait_until((two.home / "held").exists)
        two.kill()
        merged = process.finish()
    assert merged.status == 1 and merged.report == unweave("run", "--keep-going", *words).report, merged.text
    assert merged.report["schedules"] == 2000 and len(merged.report["failures"]) == 2
    assert one.read("logins").count("\n") == 1 + 4 + 1 and not any((one.home / ".cache").iterdir())
    for failure in merged.report["failures"]:
        replay = subprocess.run(failure["replay"], shell=True, capture_output=True, text=True)
        assert failure["digest"] in replay.stdout and merged.text.count(f"Saved:  {failure['scenario']}") == 1
    case = ElementTree.parse(tmp_path / "junit.xml").find("testsuite/testcase")
    assert case.get("name") == str(words[0]) and sorted(each.get("type") for each in case) == ["assertion", "exit"]
    assert not list(tmp_path.rglob("x")) and not (tmp_path / "out/campaign").exists()


def test_an_unfinished_campaign_is_no_pass_and_resumes(servers, start, campaign, unweave, write, tmp_path):
    one, two = servers
    source = (CASES / "core/counter.c").read_text()
    words = write("counter.c", source), "--seeds=900"
    write("one/hold", "3")
    with start("--slf=first", "--shards=4", *words) as process:
        wait_until((one.home / "held").exists)
        wait_until((tmp_path / "out/campaign/shard-1.json").exists)
        assert "another campaign is using" in campaign(*words).errors
        process.send_signal(signal.SIGINT)
        cut = process.finish()
    assert (cut.status, cut.report["result"], cut.report["interrupted"]) == (130, "fail", True)
    assert "ERROR" in cut.text and "only 1 of 4 shards" in cut.text and cut.report["schedules"] == 225
    assert "the options and --shards changed" in campaign(*words, "--memory=sc", "--shards=5").errors
    write("counter.c", f"{source}\nint extra = 1;\n")
    refused = campaign(*words)
    assert refused.status == 2 and "a program changed" in refused.errors
    write("counter.c", source)
    one.kill()
    stranded = campaign("--slf=first", *words)
    assert stranded.status == 2 and "leaving out" in stranded.errors and stranded.report["result"] == "fail"
    resumed = campaign("--slf=both", *words)
    assert resumed.passed() == unweave("run", *words).passed() and two.read("logins").count("\n") == 1 + 3 + 1


def test_files_that_the_program_reads_are_sent(servers, campaign, write):
    write("data/input", "7")
    write("reader.c", '#include <stdio.h>\nint main(void) { FILE *f = fopen("input", "r"); putchar(f ? getc(f) : 0); }')
    words = write("reader.scn", "program reader.c\ndirectory data\n"), "--slf=first", "--shards=2"
    lacking = campaign(*words)
    assert lacking.status == 2 and "--send" in lacking.errors
    assert campaign(*words, "--send=data").passed()["schedules"] == 1000


def test_a_kill_ends_the_shards_here_and_there(servers, start, write):
    write("hosts", f"1/:,{servers[0].login}")
    with start(CASES / "core/counter.c", "--slf=hosts", "--time=10min") as process:
        def searching(pid):
            with suppress(OSError):
                family = descendants(pid)
                return any(name_of(each) == "unweave" and b"--seeds" not in Path(f"/proc/{each}/cmdline").read_bytes()
                           for each in family) and family
        family = wait_until(lambda: searching(servers[0].process.pid)) + wait_until(lambda: searching(process.pid))
        process.kill()
    wait_for_end(family)


def test_expectations_are_of_the_whole_search(campaign, unweave, write):
    write("suite/rolls.c", PROGRAM)
    # Of its four seeds, the first does not fail and the third does.
    failing = int(unweave("run", "suite/rolls.c", "--seed=3").failure["seed"])
    write("suite/expected.scn", f"program rolls.c\nseed {failing - 2}\nseeds 4\nexpect failure assertion\n")
    write("suite/met.scn", "program rolls.c\nseeds 400\nexpect failure assertion\nexpect probe rare\nat 1h break\n")
    write("suite/unmet.scn", "program rolls.c\nseeds 3\nexpect failure deadlock\nexpect probe never\n")
    write("suite/story.scn", "story\n  endpoint desk\nseeds 20\n")
    assert "unmet" in unweave("run", "suite/expected.scn", "--shard=1/4").passed()["targets"][0]
    merged, whole = campaign("suite", "--shards=4", "--jobs=2"), unweave("run", "suite", "--keep-going")
    assert merged.status == 1 and merged.report == whole.report, merged.text
    assert [failure["location"] for failure in merged.report["failures"]] == ["unmet.scn:3", "unmet.scn:4"]


def test_a_failure_that_does_not_replay_here_says_so(servers, start, write):
    path = write("rolls.c", PROGRAM)
    write("one/await", str(path.with_name("edited")))
    with start(path, "--slf=first", "--shards=2") as process:
        wait_until(lambda: servers[0].read("logins"))
        write("rolls.c", PROGRAM.replace("roll != 0", "roll != 999"))
        write("edited", "")
        failure = process.finish().failure
    assert failure["kind"] == "nondeterminism" and "roll != 0" in failure["message"] and "replay" not in failure


def test_an_unsupported_call_is_an_error(campaign, write):
    call = campaign(write("forks.c", "#include <unistd.h>\nint main(void) { fork(); }"), "--shards=2", "--jobs=1")
    assert call.status == 2 and "calls fork" in call.report["targets"][0]["error"]


def test_a_refusal_is_reported_as_the_command_reports_it(campaign, unweave, write, tmp_path):
    path = write("bad.c", "syntax error")
    ours, commands = campaign(path, "--junit=junit.xml").report, unweave("run", path).report
    assert ours.pop("error") and commands.pop("error") and ours == commands
    assert ElementTree.parse(tmp_path / "junit.xml").find("testsuite").get("errors") == "1"


def test_text_that_is_lost_is_an_error_and_the_shards_are_kept(campaign, tmp_path):
    words = CASES / "core/counter.c", "--shards=2", "--out", tmp_path / "out"
    with open("/dev/full", "w") as full:
        lost = subprocess.run([ROOT / "scripts/campaign", *words], stdout=full, stderr=subprocess.PIPE, text=True,
                              env={**os.environ, "XDG_CACHE_HOME": tmp_path, "PARALLEL_HOME": tmp_path},
                              cwd=tmp_path, timeout=120)
    assert lost.returncode == 2 and "cannot write to standard output" in lost.stderr
    assert "resuming, with 2 of 2" in campaign(*words).errors


def test_a_closed_terminal_leaves_nothing_on_a_host(start, tmp_path):
    with start(CASES / "core/counter.c", "--time=10min", "--jobs=1") as process:
        wait_until((tmp_path / "out/campaign/campaign.json").exists)
        process.send_signal(signal.SIGHUP)
        assert process.finish().status == 130 and not list(tmp_path.glob("here/unweave-campaign-*"))


def test_a_shard_whose_worker_is_killed_runs_again(start):
    with start(CASES / "core/counter.c", "--time=10min", "--shards=2", "--jobs=2") as process:
        def workers():
            with suppress(OSError):
                return {child for pid in descendants(process.pid) if name_of(pid) == "unweave"
                        and b"--shard=2/2" in Path(f"/proc/{pid}/cmdline").read_bytes() for child in descendants(pid)}
        first, = wait_until(workers)
        os.kill(first, signal.SIGKILL)
        wait_until(lambda: (workers() or set()) - {first})
        process.terminate()
        assert process.finish().status == 130


@pytest.mark.parametrize("words, message", [
    (["--seedz=1"], "did you mean '--seeds'?"),
    (["--strategy=exhaustive"], "neither shards"),
    (["--shard=1/2"], "every shard"),
    (["--shards=1"], "from 2 to"),
    (["--slf=/dev/null"], "names no host"),
    (["--send=missing"], "No such file"),
])
def test_bad_usage_gets_one_line(campaign, words, message):
    call = campaign(CASES / "core/counter.c", *words)
    assert call.status == 2 and message in call.errors and call.errors.count("\n") == 1
