"""Two runs at once, a full disk and a kill leave nothing corrupt and no stray process."""
import json
import os
import resource
import shutil
import signal
import subprocess
from xml.etree import ElementTree

import pytest
from conftest import CASES
from processes import descendants, name_of, wait_for_end, wait_until
from tool import UNWEAVE

COUNTER, PUBLISH = CASES / "core/counter.c", CASES / "core/publish.c"
RUN = [UNWEAVE, "run", PUBLISH, "--jobs=1", "--out=out", "--json=out/all.json"]
OLD = b"what was here before\n"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def call(*words, cwd, **more):
    return subprocess.run(words, cwd=cwd, capture_output=True, text=True, timeout=120, **more)


def workers_of(pid):
    """Once both have started."""
    family = descendants(pid)
    return len(family) == 2 and not {"clang", "unweave"} & {*map(name_of, family)} and family


@pytest.fixture
def without_graphviz(tmp_path):
    """An environment in which pages are quick to make."""
    (tmp_path / "bin").mkdir()
    for tool in ("clang", "ld.lld", "strace"):
        (tmp_path / "bin" / tool).symlink_to(shutil.which(tool))
    return {"PATH": str(tmp_path / "bin"), "UNWEAVE_CACHE": str(tmp_path / "cache")}


def test_runs_at_once_share_a_cache_and_a_folder(tmp_path, without_graphviz):
    runs = [subprocess.Popen(RUN, cwd=tmp_path, env=without_graphviz, stdout=subprocess.DEVNULL) for _ in range(4)]
    assert [run.wait(120) for run in runs] == [1] * 4
    together = contents(tmp_path / "out")
    shutil.rmtree(tmp_path / "out")
    assert call(*RUN, cwd=tmp_path, env=without_graphviz).returncode == 1
    assert contents(tmp_path / "out") == together and len(together) == 4 and len(contents(tmp_path / "cache")) == 2


@pytest.mark.parametrize("mishap", ["write:signal=KILL", "write:error=ENOSPC", "fdatasync:signal=KILL",
                                    "rename:error=ENOSPC"])
def test_a_mishap_at_each_write_leaves_every_file_old_or_new(tmp_path, without_graphviz, mishap):
    out, system_call = tmp_path / "out", mishap.partition(":")[0]
    call(*RUN, cwd=tmp_path, env=without_graphviz)
    new, mixtures = contents(out), set()
    for nth in range(1, 100):
        for name in new:
            (out / name).write_bytes(OLD)
        done = call("strace", "-o", "calls", "-e", f"trace={system_call}", "-e", f"inject={mishap}:when={nth}+", *RUN,
                    cwd=tmp_path, env=without_graphviz)
        found = contents(out)
        assert found.keys() == new.keys() and all(found[name] in (OLD, new[name]) for name in new)
        assert done.returncode in ((1, -signal.SIGKILL) if found == new else (2, -signal.SIGKILL))
        mixtures.add(list(found.values()).count(OLD))
        if found == new:
            break
    assert mixtures == {0, 1, 2, 3, 4}


@pytest.mark.parametrize("ending", ["json", "dot"])
def test_a_graph_that_does_not_fit_spares_the_old_one_behind_a_link(write, tmp_path, ending):
    call(UNWEAVE, "graph", COUNTER, "--seed=1", "-o", "trace.jsonl", cwd=tmp_path, check=True)
    real, link = write("out/real", OLD), tmp_path / f"link.{ending}"
    real.chmod(0o600)
    link.symlink_to("out/real")
    graph = UNWEAVE, "graph", "trace.jsonl", "-o", link
    done = call(*graph, cwd=tmp_path, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (30, 30)))
    assert done.returncode == 2 and "File too large" in done.stderr and contents(real.parent) == {"real": OLD}
    call(*graph, cwd=tmp_path, check=True)
    assert link.is_symlink() and real.read_bytes() != OLD and real.stat().st_mode & 0o777 == 0o600


def test_a_link_to_a_descriptor_is_written_through(tmp_path):
    with (tmp_path / "errors").open("w+") as errors:
        subprocess.run([UNWEAVE, "run", COUNTER, "--json=/dev/stderr"], stderr=errors, check=True, timeout=120)
        assert json.load(errors)["result"] == "pass"


@pytest.mark.parametrize("tool, ending", [("clang", ".o"), ("ld.lld", "/program")])
def test_a_full_disk_under_the_compiler_gets_one_line(write, tmp_path, without_graphviz, tool, ending):
    """Its output is made to lead to a device that is always full."""
    (tmp_path / "bin" / tool).unlink()
    write(f"bin/{tool}", f"""#!/bin/sh
        for word; do case $word in *{ending}) {shutil.which("ln")} -s /dev/full "$word" ;; esac; done
        exec {shutil.which(tool)} "$@"
        """).chmod(0o755)
    done = call(*RUN, cwd=tmp_path, env={**without_graphviz, "COMPILER_PATH": str(tmp_path / "bin")})
    assert done.returncode == 2 and done.stderr.count("\n") == 1 and contents(tmp_path / "cache") == {}
    assert f"{tmp_path}/cache: No space left on device" in done.stderr


def test_a_build_that_does_not_fit_is_not_kept(tmp_path, without_graphviz):
    done = call(*RUN, cwd=tmp_path, env={**without_graphviz, "TMPDIR": str(tmp_path)},
                preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)))
    assert done.returncode == 2 and contents(tmp_path / "cache") == {}
    assert "File too large" in done.stderr and done.stderr.count("\n") == 1
    assert call(*RUN, cwd=tmp_path, env=without_graphviz).returncode == 1


def test_text_that_is_lost_is_an_error_and_goes_into_no_other_file(tmp_path):
    replay = UNWEAVE, "replay", COUNTER, "--seed=1"
    full = call("sh", "-c", '"$@" >/dev/full', "sh", *replay, cwd=tmp_path)
    assert full.returncode == 2 and "cannot write to standard output" in full.stderr
    assert call("sh", "-c", '"$@" <&- >&- 2>&-', "sh", *replay, cwd=tmp_path).returncode == 0


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM, signal.SIGINT])
@pytest.mark.parametrize("stage", ["clang", "ld.lld", "search", "dot"])
def test_a_kill_leaves_no_process(write, tmp_path, stage, number):
    """Each stage is made to last: the compiler and the linker wait for a pipe, and Graphviz is a sleep."""
    os.mkfifo(tmp_path / "pipe")
    write("bin/dot", "#!/bin/sh\nexec sleep 600\n").chmod(0o755)
    words, busy = {"clang": ([COUNTER, "-includepipe"], "clang"),
                   "ld.lld": ([COUNTER, f"-Wl,--script,{tmp_path}/pipe"], "ld.lld"),
                   "search": ([COUNTER, "--time=10min", "--jobs=2"], None),
                   "dot": ([PUBLISH], "sleep")}[stage]
    with subprocess.Popen([UNWEAVE, "run", *words], cwd=tmp_path, stdout=subprocess.DEVNULL,
                          env={**os.environ, "PATH": f"{tmp_path}/bin:{os.environ['PATH']}"}) as command:
        def at_stage():
            family = descendants(command.pid)
            return (busy in map(name_of, family) and family) if busy else workers_of(command.pid)
        family = wait_until(at_stage)
        command.send_signal(number)
        assert command.wait(120) == (-number if number == signal.SIGKILL else 1 if stage == "dot" else 130)
    wait_for_end(family)


def test_no_shell_is_ever_run(write, tmp_path):
    odd = "$(touch x) `touch x`; '\"&*"
    path = write(f"{odd}/{odd}.c", PUBLISH.read_text())
    done = call("strace", "-f", "--seccomp-bpf", "-o", "calls", "-e", "trace=execve", UNWEAVE, "run", path, f"-I{odd}",
                "--out", odd, "--", odd, cwd=tmp_path)
    programs = {line.split('"')[1].rpartition("/")[2] for line in (tmp_path / "calls").open() if "execve(" in line}
    assert done.returncode == 1 and len(contents(path.parent)) == 4
    assert programs == {"unweave", "clang", "ld.lld", "dot"}


@pytest.mark.parametrize("odd", ["feature%2Fbranch", "\udcff\x1b0'\\"])
def test_the_command_that_a_report_gives_replays_from_an_odd_folder(write, tmp_path, without_graphviz, odd):
    write(f"{odd}/publish.c", PUBLISH.read_text())
    environment = {**without_graphviz, "UNWEAVE_CACHE": f"{odd}/cache"}
    found, = json.loads(call(UNWEAVE, "run", f"{odd}/publish.c", "--json=-", cwd=tmp_path, env=environment).stdout)[
        "failures"]
    assert found["digest"] in call("/bin/bash", "-c", found["replay"], cwd=tmp_path, env=environment).stdout


def test_two_dots_lead_out_of_a_linked_folder_as_the_system_has_it(write, tmp_path):
    write("real/include/value.h", "#define VALUE 0\n")
    write("real/main.c", "#include <assert.h>\n#include <value.h>\nint main(void) { assert(VALUE); }\n")
    write("real/build/link.scn", "program ../../link/../main.c -I../../link/../include\n")
    link = tmp_path / "link"
    link.symlink_to("real/build")
    here = {"cwd": link, "env": {**os.environ, "PWD": str(link)}}
    call(UNWEAVE, "cc", "../main.c", "-I../include", check=True, **here)
    for target in ["../main.c", "-I../include"], ["link.scn"], ["a.out"]:
        assert "3 | int main(void)" in call(UNWEAVE, "replay", *target, "--seed=1", **here).stdout, target


def test_an_earlier_pass_does_not_outlast_a_run_that_has_no_verdict(write, tmp_path):
    run = UNWEAVE, "run", write("main.c", "int main(void) {}"), "--json=all.json", "--junit=all.xml"
    call(*run, cwd=tmp_path, check=True)
    write("main.c", "syntax error")
    assert call(*run, cwd=tmp_path).returncode == 2
    report, suite = json.loads((tmp_path / "all.json").read_text()), ElementTree.parse(tmp_path / "all.xml").find("*")
    assert report["result"] == "fail" and report["error"].endswith("does not compile")
    assert suite.get("errors") == "1" and suite.find("testcase/error").get("message") == report["error"]


@pytest.mark.parametrize("number, status, error", [(signal.SIGKILL, 2, "killed a worker with SIGKILL"),
                                                   (signal.SIGTERM, 130, "interrupted")])
def test_a_signal_from_outside_is_no_failure_of_the_program(tmp_path, number, status, error):
    """The kernel kills a worker for want of memory, and a service manager sends SIGTERM to every process."""
    with subprocess.Popen([UNWEAVE, "run", COUNTER, "--time=10min", "--jobs=2", "--json=-"], cwd=tmp_path,
                          stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as command:
        for worker in wait_until(lambda: workers_of(command.pid)):
            os.kill(worker, number)
        if number == signal.SIGTERM:
            command.terminate()
        report = json.loads(command.communicate(timeout=120)[0])
    assert command.returncode == status and not report["failures"] and error in report["targets"][0]["error"]


def test_it_works_whatever_it_inherits(tmp_path, without_graphviz):
    def prepare():
        signal.signal(signal.SIGCHLD, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_NOFILE, (32, 1024))
    call(UNWEAVE, "run", COUNTER, "--jobs=16", cwd=tmp_path, env=without_graphviz, preexec_fn=prepare, check=True)
