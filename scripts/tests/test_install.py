"""`make install`, `make uninstall` and `make deb`, and what they deliver, used from outside the checkout."""
import json
import os
import re
import shutil
import socket
import subprocess
from xml.etree import ElementTree

import pytest
from manual import PAGES, shown
from tool import ROOT

# main races with the thread inside the runtime's uw_snprintf.
ON_THE_RUNTIME = """#include <pthread.h>
#include <unweave/unweave.h>
static char text[8];
static void *clear(void *unused) { text[0] = 0; return unused; }
int main(void) {
    pthread_t thread;
    pthread_create(&thread, 0, clear, 0);
    uw_snprintf(text, sizeof text, "%d", 1);
    return pthread_join(thread, 0) || text[0] == 2;
}
"""
HELLO = '#include <unweave/unweave.h>\nint main(void) { uw_printf("%s\\n", UW_VERSION); }\n'


def make(*words, status=0):
    done = subprocess.run(["make", "-C", ROOT, *words], capture_output=True, text=True, timeout=900, umask=0o077,
                          env={**os.environ, "MAKEFLAGS": ""})
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def files_in(tree):
    return {str(path.relative_to(tree)): path for path in tree.rglob("*") if path.is_symlink() or path.is_file()}


def shell(script, prefix, folder, status=0, before=()):
    """Runs a script as a user who has only this prefix, and no home."""
    done = subprocess.run([*before, "bash", "-ec", script], cwd=folder, capture_output=True, text=True, timeout=300,
                          env={"PATH": f"{prefix}/bin:/usr/bin:/bin", "PKG_CONFIG_PATH": f"{prefix}/lib/pkgconfig",
                               "prefix": str(prefix), "UNWEAVE_CACHE": str(folder / "cache")})
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def moved(tmp_path_factory):
    """Installed in one place, and moved to another. Nothing may write to it."""
    folder = tmp_path_factory.mktemp("install")
    make("install", f"DESTDIR={folder}/it's $taged", "PREFIX=/opt/un $weave")
    tree = (folder / "it's $taged/opt/un $weave").rename(folder / "moved here")

    def stamps():
        return {path: path.lstat().st_ctime_ns for path in [tree, *tree.rglob("*")]}
    subprocess.run(["chmod", "-R", "a-w", tree], check=True)
    before = stamps()
    yield tree
    assert stamps() == before  # root could have
    subprocess.run(["chmod", "-R", "u+w", tree], check=True)


@pytest.fixture(scope="module")
def package():
    for old in ROOT.glob("build/unweave_*.deb"):
        old.unlink()
    make("deb")
    [path] = ROOT.glob("build/unweave_*.deb")
    return path


@pytest.fixture(scope="module")
def unpacked(package, tmp_path_factory):
    folder = tmp_path_factory.mktemp("package")
    subprocess.run(["dpkg-deb", "-x", package, folder], check=True)
    return folder / "usr"


def test_the_package_finds_the_lost_update_from_an_empty_folder(unpacked, tmp_path):
    text = shell(shown("install", "Installing", "sh")[0], unpacked, tmp_path, status=1)
    assert re.match(r"lost_update.c:\d+: assertion: ", text) and "| assert(atomic_load(&hits) == 2);" in text


def test_the_package_says_what_it_needs_and_belongs_to_root(package):
    def ask(*words):
        return subprocess.run(["dpkg-deb", *words], capture_output=True, text=True, check=True).stdout
    needs = {need.split()[0] for need in ask("-f", package, "Depends").split(",")}
    assert {"clang", "lld", "libc6-dev", "graphviz", "libjansson4"} <= needs and "python" not in str(needs)
    assert {line.split()[1] for line in ask("-c", package).splitlines()} == {"root/root"}
    assert {line.split()[0] for line in ask("-c", package).splitlines()} == {
        "drwxr-xr-x", "-rw-r--r--", "-rwxr-xr-x", "lrwxrwxrwx"}


def test_nothing_installed_names_the_checkout_or_is_hidden_from_other_users(moved):
    checkout = re.compile(rb"(?<![\w./-])" + re.escape(bytes(ROOT)) + rb"(?![\w-])")
    for path in moved.rglob("*"):
        assert path.resolve().is_relative_to(moved) and path.stat().st_mode & 0o004, path
        assert path.is_dir() or bytes(ROOT) not in path.read_bytes() or not checkout.search(path.read_bytes()), path


def test_the_main_job_needs_neither_the_checkout_nor_python(moved, write, tmp_path):
    write("racy.c", ON_THE_RUNTIME)
    write("story.scn", next(path for path in sorted(ROOT.glob("scenarios/**/*.scn"))
                            if "\nstory\n" in path.read_text()).read_text())
    shutil.copy(moved / "share/doc/unweave/examples/lost_update.c", tmp_path)
    (tmp_path / "link").symlink_to(moved / "bin/unweave")
    shell("""fails() { "$@" || [ $? = 1 ]; }
             for name in lost_update racy; do
                 fails unweave run $name.c --jobs 1 --json $name.json
                 seed=$(sed -n 's/.*"seed": "\\(.*\\)".*/\\1/p' $name.json)
                 fails ./link replay $name.c --seed $seed --every-step > $name.replayed
                 fails unweave shrink $name.c --seed $seed -o $name.scn
                 fails unweave graph $name.scn -o $name.svg
             done
             unweave run story.scn --jobs 1 --seeds 1""", moved, tmp_path,
          before=["strace", "-f", "--seccomp-bpf", "-e", "trace=openat,execve", "-o", "calls"])
    for name, kind, line in [("lost_update", "assertion", "== 2);"), ("racy", "data-race", "text[0] = 0;")]:
        [failure] = json.loads((tmp_path / f"{name}.json").read_text())["failures"]
        replayed = (tmp_path / f"{name}.replayed").read_text()
        assert failure["kind"] == kind and failure["digest"] in replayed
        assert line in (tmp_path / failure["report"]).read_text()
        assert kind in "".join(ElementTree.parse(tmp_path / f"{name}.svg").getroot().itertext())
    file, line = re.search(r"in \w+, (.*/runtime/.*):(\d+)\n", replayed).groups()
    assert (tmp_path / file).resolve().is_relative_to(moved)
    assert f"{line} | {(tmp_path / file).read_text().splitlines()[int(line) - 1].strip()}" in replayed
    calls = (tmp_path / "calls").read_text()
    assert f'"{moved}/lib/' in calls and f'"{ROOT}/' not in calls and "python" not in calls


def test_the_tree_runs_from_an_odd_path_or_says_why_not(moved, write, tmp_path):
    write("hello.c", HELLO)
    write("story.scn", "story\n  endpoint desk\n")
    tree = shutil.copytree(moved, tmp_path / "it's \"$odd\", #=名", symlinks=True)
    subprocess.run(["chmod", "-R", "u+w", tree], check=True)
    shell("unweave run hello.c story.scn --seeds 1; unweave cc hello.c; ./a.out", tree, tmp_path)
    for name in "a:b", "a;b", "$ORIGIN":
        tree = tree.rename(tmp_path / name)
        assert "has to be moved" in shell('"$prefix/bin/unweave" run hello.c 2>&1', tree, tmp_path, status=2)


def test_a_destination_can_be_relative_or_start_with_a_tilde(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    make("-o", "installable", "install", "DESTDIR=~/staged", "PREFIX=/usr")
    assert (tmp_path / "staged/usr/bin/unweave").exists()
    make("uninstall", f"DESTDIR={os.path.relpath(tmp_path, ROOT)}/staged", "PREFIX=/usr")
    assert not files_in(tmp_path)


def test_a_campaign_runs_from_the_installed_tree(moved, tmp_path):
    script = 'unweave-campaign "$prefix/share/doc/unweave/examples/lost_update.c" --shards 2 --seeds 20 --json -'
    script = f"HOME=/dev/null TMPDIR=$PWD {script}"  # a home that not even root can write in
    report = json.loads(shell(script, moved, tmp_path, status=1))
    assert report["schedules"] == 20 and [failure["kind"] for failure in report["failures"]] == ["assertion"]


def test_a_seed_is_the_same_schedule_in_the_checkout_and_installed(moved, unweave, write, tmp_path):
    write("hello.c", HELLO)
    installed = json.loads(shell("unweave run hello.c --seeds 5 --json -", moved, tmp_path))
    assert installed["digest"] == unweave("run", "hello.c", "--seeds", 5).passed()["digest"]


@pytest.mark.parametrize("tree, before", [("unpacked", ""), ("moved", "eval ")])
def test_the_runtime_links_for_linux_and_firmware_as_shown(tree, before, request, write, tmp_path):
    prefix = request.getfixturevalue(tree)
    write("main.c", HELLO)
    linux, firmware = shown("install", "Linking the runtime", "sh")[0].splitlines()
    version = shell(f"{before}{linux}; ./main", prefix, tmp_path)
    assert re.fullmatch(r"\d+\.\d+\.\d+\n", version)
    assert shell("unweave --version; pkg-config --modversion unweave", prefix, tmp_path) == "unweave " + 2 * version
    write("main.c", "#include <efi.h>\n" + HELLO)
    for architecture, machine in ("x86_64", "AMD64"), ("aarch64", "ARM64"):
        headers = shell(f"{before}{firmware.replace('x86_64', architecture)} -Wall -Werror; "
                        "llvm-readobj -h main.efi", prefix, tmp_path)
        assert f"MACHINE_{machine}" in headers and "EFI_APPLICATION" in headers


def test_an_efi_application_is_built_and_run_as_shown(moved, write, tmp_path):
    write("main.c", (moved / "share/unweave/runtime/examples/hello.c").read_text())
    build = shown("install", "Linking the runtime", "sh")[0].splitlines()[1]
    [run] = shown("install", "Running an `.efi`", "sh")
    # timeout ends QEMU too.
    console = shell(f"exec </dev/null; eval {build}\n{run}", moved, tmp_path, before=["timeout", "240"])
    assert re.search(r"\n 1: \[one +]\n 2: \[two +]\n.*\nstatus 0x2\n", console, re.DOTALL), console


def test_an_efi_server_is_reached_as_shown(moved, write, tmp_path):
    write("main.c", (moved / "share/unweave/runtime/examples/http_server.c").read_text())
    build = shown("install", "Linking the runtime", "sh")[0].splitlines()[1]
    [run] = shown("install", "Running an `.efi`", "sh")
    card = re.search(r"`(-nic user.*?)` in place of `-nic none`", PAGES["install"].read_text())[1]
    with socket.create_server(("127.0.0.1", 0)) as listener:
        address = f"127.0.0.1:{listener.getsockname()[1]}"
    run = run.replace("-nic none", card.replace("127.0.0.1:7000", address)).strip()
    script = f"""exec </dev/null; eval {build}
        {run.replace("one two", "0.0.0.0:7000 --requests 1")} >console &
        until grep -aqsE 'listening|^status' console; do sleep 0.1; done
        curl -si --retry 9 --retry-all-errors --max-time 20 --retry-delay 1 http://{address}/ || true
        kill $! 2>/dev/null || true; wait; cat console"""
    printed = shell(script, moved, tmp_path, before=["timeout", "240"])
    assert printed.startswith("HTTP/1.1 200"), printed


def test_only_a_program_with_tls_needs_openssl(unpacked, tmp_path):
    script = 'cc "$prefix/share/unweave/runtime/examples/{}.c" $(pkg-config --cflags --libs {}) && readelf -d a.out'
    assert "libssl" in shell(script.format("tls_client", "unweave-tls"), unpacked, tmp_path)
    assert "libssl" not in shell(script.format("http_server", "unweave"), unpacked, tmp_path)


def test_every_name_that_the_runtime_defines_is_in_its_own_space(unpacked):
    names = subprocess.run(["nm", "-g", "--defined-only", "-j", unpacked / "lib/libunweave.a"], capture_output=True,
                           text=True, check=True).stdout.split()
    assert "uw_yield" in names and not [name for name in names if not name.startswith("uw_")]


def test_the_simulator_exports_only_what_a_program_or_a_debugger_needs(unpacked):
    [library] = unpacked.glob("lib/unweave/libunweave-sim.so.*")
    names = subprocess.run(["nm", "-D", "--defined-only", "-j", library],
                           capture_output=True, text=True, check=True).stdout.split()
    for_the_compiler = r"__tsan_\w+|__atomic_\w+|__emutls_get_address|__wrap___libc_start_main|__unweave_\w+"
    for_programs = r"uw_platform_\w+|uw_\w+_|Annotate\w+"
    others = {name for name in names if not re.fullmatch(f"{for_the_compiler}|{for_programs}", name)}
    assert others == {"fork", "pthread_create", "unweave_failed"}


def test_an_upgrade_and_an_uninstall_remove_our_files_and_no_others(write, tmp_path):
    theirs = {"bin/other", "lib/unweave/notes", "share/unweave/runtime/notes"}
    for name in [*theirs, "include/unweave/old.h"]:
        write(name, "kept")
    write("lib/unweave/installed-files", "include/unweave/old.h\nlib/unweave/installed-files\n")
    (tmp_path / "bin").chmod(0o750)
    make("install", f"PREFIX={tmp_path}")
    assert set(files_in(tmp_path)) == theirs | set((tmp_path / "lib/unweave/installed-files").read_text().splitlines())
    assert not (tmp_path / "include/unweave/old.h").exists() and (tmp_path / "bin").stat().st_mode & 0o777 == 0o750
    make("uninstall", f"PREFIX={tmp_path}")
    assert set(files_in(tmp_path)) == theirs and not (tmp_path / "include/unweave").exists()
    assert "has put nothing" in make("uninstall", f"PREFIX={tmp_path}", status=2)


@pytest.mark.parametrize("prefix, message", [("here", "absolute"), ("/a:b", "colon"), ("/$LIB", "loader")])
def test_a_prefix_that_cannot_work_is_refused(prefix, message, tmp_path):
    assert message in make("-o", "installable", "install", f"DESTDIR={tmp_path}/", f"PREFIX={prefix}", status=2)
    assert not list(tmp_path.iterdir())
