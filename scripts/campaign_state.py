"""The folder in which an unfinished campaign keeps its plan, and the report of each shard that is done."""
import fcntl
import json
import os
import re
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

from campaign_bundle import Refusal
from tool import Report


def replace(path: Path, text: str) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".unweave-{secrets.token_hex(8)}")
    try:
        with draft.open("x", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def save(path: Path, text: str) -> None:
    """A reader sees the old file or all of the new one. `-`, a descriptor, a device or a pipe is written through."""
    descriptor = {"-": 1, "/dev/stdout": 1, "/dev/stderr": 2}.get(str(path))
    try:
        if descriptor or path.is_relative_to("/dev/fd") or (path.exists() and not path.is_file()):
            with open(descriptor or path, "w", encoding="utf-8", closefd=not descriptor) as file:
                file.write(text)
        else:
            replace(path.resolve(), text)
    except OSError as error:
        raise Refusal(f"cannot write {'to standard output' if descriptor == 1 else path}: {error.strerror}") from None


class State:
    """The folder may hold files of the user's too, so ours are removed by name."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.scratch, self.plan_path = folder, folder / ".unweave-export", folder / "campaign.json"
        self.plan: Report = {}
        folder.mkdir(parents=True, exist_ok=True)
        try:
            fcntl.flock(os.open(folder, os.O_RDONLY), fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Refusal(f"another campaign is using {folder}; give this one its own --out") from None
        self.tidy()

    def tidy(self) -> None:
        shutil.rmtree(self.scratch, ignore_errors=True)

    def forget(self) -> None:
        self.plan_path.unlink(missing_ok=True)
        for path in self.folder.iterdir():
            if re.fullmatch(r"shard-\d+\.json|\.unweave-[0-9a-f]{16}", path.name):
                path.unlink()

    def take_up(self, checksums: dict[str, str], shards: int | None) -> None:
        """Resumes the campaign that is here, if there is one, and it is the same."""
        if not self.plan_path.exists():
            self.forget()
            self.plan = {"id": secrets.token_hex(8), "checksums": checksums, "shards": shards}
            return
        try:
            self.plan = json.loads(self.plan_path.read_text())
            changed = [part for part in checksums if self.plan["checksums"][part] != checksums[part]]
            changed += ["--shards"] * (shards not in (None, self.plan["shards"]))
        except (ValueError, KeyError, TypeError):
            changed = [self.plan_path.name]
        if changed:
            raise Refusal(f"{self.folder} holds an unfinished campaign, and {' and '.join(changed)} changed since. "
                          "Undo that to resume it, or discard it with --restart")

    def begin(self, usual_shards: int) -> None:
        self.plan["shards"] = self.plan["shards"] or usual_shards
        save(self.plan_path, json.dumps(self.plan))

    def keep(self, shard: int, report: Report) -> None:
        """A shard that was run twice has one file, and so counts once."""
        save(self.folder / f"shard-{shard}.json", json.dumps(report))

    def reports(self) -> dict[int, Report]:
        reports = {}
        for shard in range(1, (self.plan["shards"] or 0) + 1):
            with suppress(FileNotFoundError, ValueError):
                reports[shard] = json.loads((self.folder / f"shard-{shard}.json").read_text())
        return reports
