"""Runs a bundle's shards on hosts, through GNU parallel."""
import json
import os
import re
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from campaign_bundle import SAMPLE, Bundle, Refusal
from tool import Report

HERE = ":"
SPARE_TRIES = 2  # for a shard, beyond one on each host
SET_UP_AT_ONCE = 16

# Without these, a host that goes silent would hold its shards for hours.
SSH = "ssh -o BatchMode=yes -o ConnectTimeout=30 -o ServerAliveInterval=15 -o ServerAliveCountMax=4"

# Each login has a folder of its own, since hosts may share a home. $1 is the campaign's id. With no home to write
# in, the folder lies among other users', and so has to be ours.
FOLDER = ('base="${XDG_CACHE_HOME:-${HOME:-/dev/null}/.cache}"; '
          'mkdir -p "$base" 2>/dev/null && [ -w "$base" ] || base="${TMPDIR:-/tmp}"; '
          'folder="$base/unweave-campaign-$1-$(printf %s "$PARALLEL_SSHLOGIN" | cksum | tr " " -)"; ')
SET_UP = (FOLDER + 'rm -rf "$folder" && mkdir -m 700 "$folder" && cd "$folder" && tar -xzmf - && '
          f'sh search "$(nproc)" {" ".join(SAMPLE)}')
SEARCH = FOLDER + 'cd "$folder" && [ -O . ] && exec sh search "$3" --shard="$3/$2"'
CLEAN_UP = FOLDER + 'rm -rf "$folder"'


@dataclass(frozen=True)
class Host:
    login: str
    slots: int | None  # None for as many as it has cores


def say(text: str) -> None:
    print(re.sub(r"[\0-\x08\x0b-\x1f\x7f-\x9f]", "?", f"unweave-campaign: {text}"), file=sys.stderr, flush=True)


def read_logins(path: Path) -> list[Host]:
    """A line is `[@GROUP/][SLOTS/][SSH COMMAND ][USER@]HOST`, or several of those with commas between."""
    lines = [line for line in os.fsdecode(path.read_bytes()).splitlines() if not line.lstrip().startswith("#")]
    entries = [entry.strip() for line in lines for entry in re.split(r"(?<![,\\]),(?!,)", line)]
    matches = [re.fullmatch(r"(?:@[^/]+/)?(?:(\d+)/)?(.+)", entry) for entry in entries]
    hosts = {match[2]: Host(match[2], int(match[1]) if match[1] else None) for match in matches if match}
    wanted = [host for host in hosts.values() if host.slots != 0]
    if not wanted:
        raise Refusal(f"{path} names no host")
    return wanted


def reports_in(lines: Iterable[bytes]) -> Iterator[tuple[int, Report]]:
    """Passes over what a login script prints, and a report that a lost connection cut short."""
    for line in lines:
        if match := re.fullmatch(rb"unweave-campaign (\d+) (.*)\n?", line):
            try:
                yield int(match[1]), json.loads(match[2])
            except ValueError:
                continue


class Fleet:
    def __init__(self, campaign_id: str) -> None:
        self.campaign_id = campaign_id
        self.visited: list[Host] = []
        self.hosts: list[Host] = []  # those that are fit to use, each with its slots
        self.running: set[subprocess.Popen[bytes]] = set()

    @contextmanager
    def parallel(self, hosts: list[Host], options: list[str], script: str, *words: str,
                 errors: int | None = subprocess.STDOUT) -> Iterator["subprocess.Popen[bytes]"]:
        """At SIGTERM parallel ends its jobs, and it gets one however we end."""
        logins = [f"--sshlogin={host.slots or 1}/{host.login}" for host in hosts]
        with subprocess.Popen(
                ["setpriv", "--pdeathsig=TERM", "parallel", "--plain", "--quote", *logins, *options,
                 "sh", "-c", script, "sh", self.campaign_id, *words],
                stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors, start_new_session=True,
                env={"PARALLEL_SSH": SSH, **os.environ, "PARALLEL_SHELL": "/bin/sh"}) as process:
            self.running.add(process)
            try:
                yield process
            finally:
                process.terminate()
                self.running.discard(process)

    def set_up_one(self, host: Host, archive: bytes, digests: list[str]) -> Host | None:
        self.visited.append(host)
        options = ["--pipe", "--recend", "", f"--block={len(archive) + 1}"]
        with self.parallel([Host(host.login, 1)], options, SET_UP) as process:
            output = process.communicate(archive)[0]
        for cores, report in reports_in(output.splitlines()):
            if [target["digest"] for target in report["targets"]] == digests:
                return Host(host.login, host.slots or cores)
            output = (b"its schedules differ from a run here. The program may read a file that needs --send, or "
                      b"depend on something that is not simulated")
        name = "this machine" if host.login == HERE else host.login
        say(f"leaving out {name}: {output.decode(errors='replace').strip()}")
        return None

    def set_up(self, hosts: list[Host], bundle: Bundle) -> None:
        digests = bundle.sample()
        archives = {is_here: bundle.archive(is_here) for is_here in {host.login == HERE for host in hosts}}
        pool = ThreadPoolExecutor(SET_UP_AT_ONCE)
        try:
            ready = pool.map(lambda host: self.set_up_one(host, archives[host.login == HERE], digests), hosts)
            self.hosts = [host for host in ready if host]
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            for process in list(self.running):
                process.terminate()

    def slots(self) -> int:
        return sum(host.slots or 1 for host in self.hosts)

    def search(self, shards: list[int], count: int, take: Callable[[int, Report], None]) -> None:
        """parallel tries a shard that fails on the hosts where it has not yet failed."""
        options = [f"--retries={len(self.hosts) + SPARE_TRIES}"]
        if any(host.login != HERE for host in self.hosts):
            options.append("--sshdelay=0.05")  # sshd drops logins that come in a crowd
        with self.parallel(self.hosts, options, SEARCH, str(count), ":::", *map(str, shards), errors=None) as process:
            assert process.stdout
            for shard, report in reports_in(process.stdout):
                take(shard, report)

    def clean_up(self) -> None:
        if self.visited:
            with self.parallel([Host(host.login, 1) for host in self.visited], ["--nonall"], CLEAN_UP) as process:
                process.communicate()
