"""What a campaign sends to each host: the command, the one build of each program, and a script that runs a shard."""
import hashlib
import io
import json
import os
import shlex
import struct
import subprocess
import tarfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from tool import UNWEAVE, Report

COMMAND, SIMULATOR = "bin/unweave", "lib/unweave/libunweave-sim.so.*"

# A few seeds, whose digests show that a host runs what this machine does. A shard checks no expectation of a search.
SAMPLE = ["--seeds=16", "--shard=1/2", "--time=1000h"]


class Refusal(Exception):
    """The campaign cannot go on, for a reason that the user can mend."""


@dataclass(frozen=True)
class Target:
    path: str
    name: str
    directory: str
    words: list[str]
    program: bytes
    scenario: bytes


def read_words(path: Path) -> list[str]:
    return [os.fsdecode(word) for word in path.read_bytes().split(b"\0")[:-1]]


def loaded_bytes(executable: bytes) -> bytes:
    """The sections that run. The others, and the build's id, name the scratch folder of the build."""
    allocated, note, no_bits = 2, 7, 8
    start, size, count = struct.unpack_from("<Q10xHH", executable, 40)
    sections = (struct.unpack_from("<4xIQQQQ", executable, start + i * size) for i in range(count))
    return b"".join(struct.pack("<QQ", address, length) + executable[offset:offset + length * (kind != no_bits)]
                    for kind, flags, address, offset, length in sections if flags & allocated and kind != note)


def checksum(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(hashlib.sha256(part).digest() for part in parts)).hexdigest()


def scenario_line(keyword: str, path: str) -> bytes:
    quoted = path.translate({ord("\\"): "\\\\", ord('"'): '\\"', ord("\n"): "\\n", ord("\r"): "\\r"})
    return os.fsencode(f'{keyword} "{quoted}"\n')


def shipped_path(number: int) -> str:
    return f"targets/{number}/target.scn"


def files_under(path: Path) -> list[Path]:
    path = path.parent.resolve() / path.name if path.is_file() else path.resolve(strict=True)
    return sorted(file for file in path.rglob("*") if file.is_file()) if path.is_dir() else [path]


class Bundle:
    def __init__(self, words: list[str], sent: list[Path], scratch: Path) -> None:
        """`words` are those of `unweave run`. Builds the programs."""
        self.scratch = scratch
        self.run(["--export", str(scratch), "--shard=1/2", *words])
        options = read_words(scratch / "options")
        end = options.index("--") if "--" in options else len(options)
        self.options, self.arguments = [*options[:end], "--keep-going"], options[end:]
        self.targets: list[Target] = []
        while (folder := scratch / str(len(self.targets))).exists():
            path, name, directory, *own_words = read_words(folder / "facts")
            self.targets.append(Target(path, name, directory, own_words, (folder / "program").read_bytes(),
                                       (folder / "scenario").read_bytes()))
        home = UNWEAVE.resolve().parents[1]
        self.home = {COMMAND: UNWEAVE.read_bytes(),
                     **{str(path.relative_to(home)): path.read_bytes() for path in sorted(home.glob(SIMULATOR))}}
        self.sent = {str(file): file.read_bytes() for path in sent for file in files_under(path)}

    @staticmethod
    def run(words: list[str], is_quiet: bool = False) -> bytes:
        """Unless it is quiet, the command's own messages say why it refused."""
        done = subprocess.run(["setpriv", "--pdeathsig=KILL", str(UNWEAVE), "run", *words], stdout=subprocess.PIPE,
                              stderr=subprocess.PIPE if is_quiet else None)
        if done.returncode not in (0, 1) and not done.stdout:
            raise Refusal(done.stderr.decode(errors="replace").strip() if is_quiet else "")
        return done.stdout

    def search_here(self, target: Target, *words: str) -> Report:
        """Runs the target from its own sources, as the user would."""
        report: Report = json.loads(self.run([*target.words, *self.options, *words, "--json=-", *self.arguments], True))
        if report["interrupted"]:
            raise KeyboardInterrupt
        if "error" in report:
            raise Refusal(report["error"])
        return report

    def sample(self) -> list[str]:
        return [self.search_here(target, *SAMPLE, f"--out={self.scratch}")["digest"] for target in self.targets]

    def has_time_budget(self) -> bool:
        return any(option.startswith("--time=") for option in self.options)

    def checksums(self) -> dict[str, str]:
        """Of all that the results depend on, by the name of each part."""
        return {
            "the options": checksum(map(os.fsencode, self.options + self.arguments)),
            "the targets": checksum(os.fsencode(part) for each in self.targets for part in (each.path, each.directory)),
            "a scenario": checksum(each.scenario for each in self.targets),
            "a program": checksum(loaded_bytes(each.program) for each in self.targets),
            "a file that is sent": checksum([*map(os.fsencode, self.sent), *self.sent.values()]),
            "Unweave itself": checksum(self.home.values()),
        }

    def script(self) -> bytes:
        """`sh search LABEL OPTION...` prints a line of the label and the report, or fails. The user's words
        are quoted here, once; what passes through parallel and ssh is only ours."""
        words = shlex.join([COMMAND, "run", *map(shipped_path, range(len(self.targets))), *self.options])
        return os.fsencode(f"""label=$1 && shift && out=$(mktemp -d out.XXXXXX) || exit
{words} "$@" --jobs=1 --out="$out" --json="$out/json" {shlex.join(self.arguments)} >/dev/null 2>"$out/errors"
if grep -qs '^  "interrupted": false' "$out/json" && ! grep -q '^  "error"' "$out/json"; then
    printf '\\nunweave-campaign %s ' "$label" && tr -d '\\n' <"$out/json" && echo && rm -rf "$out"
else
    tail -n 5 "$out/errors" >&2 && exit 1
fi
""")

    def archive(self, is_for_here: bool) -> bytes:
        """Elsewhere, a program runs in a copy of its directory that holds only the files that were sent."""
        files = {"search": self.script(), **self.home}
        for number, target in enumerate(self.targets):
            directory = target.directory if is_for_here else f"../../files{target.directory}"
            files[f"targets/{number}/bin/{target.name}"] = target.program
            files[shipped_path(number)] = (target.scenario + scenario_line("program", f"bin/{target.name}")
                                           + scenario_line("directory", directory))
        if not is_for_here:
            files |= {f"files{path}": data for path, data in self.sent.items()}
        buffer = io.BytesIO()
        with tarfile.open(fileobj=buffer, mode="w:gz", compresslevel=1, format=tarfile.GNU_FORMAT) as archive:
            for directory in {target.directory for target in self.targets}:
                entry = tarfile.TarInfo(f"files{directory}")
                entry.type, entry.mode = tarfile.DIRTYPE, 0o700
                archive.addfile(entry)
            for name, data in files.items():
                entry = tarfile.TarInfo(name)
                entry.size, entry.mode = len(data), 0o700
                archive.addfile(entry, io.BytesIO(data))
        return buffer.getvalue()
