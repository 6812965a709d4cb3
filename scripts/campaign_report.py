"""Merges the shards' reports into the one that `unweave run --keep-going` would have made."""
import re
from collections.abc import Iterable
from pathlib import Path
from xml.etree import ElementTree

from campaign_bundle import Bundle, Refusal, Target, shipped_path
from tool import Report

# These notes say that something never happened, or speak for the other shards, so every shard has to agree.
UNANIMOUS = re.compile(r": every schedule ended before this event$|^no schedule made |^the shards together try ")
SAMPLED = re.compile(r" \(schedules had up to .*?\)")


def digest_sum(reports: Iterable[Report]) -> str:
    return f"{sum(int(report['digest'], 16) for report in reports) % 2**64:016x}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def printable(text: str) -> str:
    return re.sub("[\0-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", lambda match: f"\\x{ord(match[0]):02x}", text)


def distinct(failures: Iterable[Report]) -> list[Report]:
    lowest: dict[str, Report] = {}
    for failure in sorted(failures, key=lambda failure: int(failure["seed"])):
        lowest.setdefault(failure["identity"], {**failure, "count": 0})["count"] += failure["count"]
    return list(lowest.values())


def confirm(failure: Report, bundle: Bundle, target: Target, path: str, out: Path) -> Report:
    """Runs the seed here, which also saves its report, its page and its shrunk scenario."""
    seed = failure["seed"]
    try:
        here = bundle.search_here(target, f"--seed={seed}", "--seeds=1", "--shard=1/2", f"--out={out}")["failures"]
    except Refusal:  # the sources no longer build
        here = []
    if here and (here[0]["kind"], here[0]["digest"]) == (failure["kind"], failure["digest"]):
        return {**here[0], "count": failure["count"]}
    kept = {field: failure[field] for field in ("seed", "digest", "location", "count", "identity")}
    return {**kept, "target": path, "kind": "nondeterminism",
            "message": f"seed {seed} failed on a host ({failure['kind']}: {failure['message']}) and goes another way "
                       "here. The sources have changed, a file was not sent, or something is not simulated"}


def merge_notes(parts: list[Report], is_whole: bool) -> list[str]:
    notes: dict[str, str] = {}
    for note in sorted({note for part in parts for note in part["notes"]}, key=lambda note: (len(note), note)):
        notes[SAMPLED.sub("", note)] = note
    said = [{SAMPLED.sub("", note) for note in part["notes"]} for part in parts]
    return [note for gist, note in notes.items() if not note.startswith("a shard cannot check ")
            and (not UNANIMOUS.search(note) or (is_whole and all(gist in each for each in said)))]


def unmet_by_all(parts: list[Report], merged: Report, target: Target) -> list[Report]:
    places = [{unmet["location"] for unmet in part.get("unmet", [])} for part in parts]
    total = f"none of {counted(merged['schedules'], 'schedule')}"
    return [{**unmet, "target": merged["path"], "digest": merged["digest"], "file": str(Path(target.path).absolute()),
             "location": f"{Path(merged['path']).name}:{unmet['location'].rpartition(':')[2]}",
             "message": re.sub(r"^none of [\d,]+ schedules?", total, unmet["message"])}
            for unmet in parts[0].get("unmet", []) if all(unmet["location"] in each for each in places)]


def merge_target(number: int, bundle: Bundle, shards: list[Report], shortfall: str | None,
                 out: Path) -> tuple[Report, list[Report]]:
    target, parts = bundle.targets[number], [shard["targets"][number] for shard in shards]
    path = target.path.encode(errors="surrogateescape").decode(errors="replace")
    if sum(Path(each.path).stem == Path(target.path).stem for each in bundle.targets) > 1:
        out /= str(number + 1)  # or their reports could have one name
    found = distinct(failure for shard in shards for failure in shard["failures"]
                     if failure["target"] == shipped_path(number))
    # An identity can hold a host's own paths, so this machine has the last word.
    failures = distinct(confirm(failure, bundle, target, path, out) for failure in found)
    error = next((part["error"] for part in parts if "error" in part), shortfall)
    merged: Report = {
        "path": path, "result": "fail", "schedules": sum(part["schedules"] for part in parts),
        "calibration": max((part["calibration"] for part in parts), default=0), "complete": False,
        "digest": digest_sum(parts),
        "notes": [note.replace(shipped_path(number), path) for note in merge_notes(parts, not error)],
        "unreached_probes": [] if error else [probe for probe in parts[0]["unreached_probes"]
                                              if all(probe in part["unreached_probes"] for part in parts)]}
    if error:
        merged["error"] = error
        merged["notes"].append("not every seed has run, so any `expect failure` or `expect probe` is unchecked")
    else:
        failures += unmet_by_all(parts, merged, target)
        merged["result"] = "fail" if failures else "pass"
    return merged, failures


def merge(bundle: Bundle, shards: list[Report], shortfall: str | None, is_interrupted: bool, out: Path) -> Report:
    """`shortfall` says why these are not all the shards."""
    merged = [merge_target(number, bundle, shards, shortfall, out) for number in range(len(bundle.targets))]
    targets = [target for target, _ in merged]
    return {"format": 1, "result": "pass" if all(target["result"] == "pass" for target in targets) else "fail",
            "schedules": sum(target["schedules"] for target in targets),
            "calibration": sum(target["calibration"] for target in targets), "complete": False,
            "digest": digest_sum(targets), "interrupted": is_interrupted, "targets": targets,
            "failures": [failure for _, failures in merged for failure in failures]}


def without_verdict(error: str, is_interrupted: bool) -> Report:
    return {"format": 1, "result": "fail", "schedules": 0, "calibration": 0, "complete": False,
            "digest": digest_sum([]), "interrupted": is_interrupted, "error": printable(error), "targets": [],
            "failures": []}


def failure_text(failure: Report) -> str:
    try:
        return Path(failure["report"]).read_text(encoding="utf-8")
    except (KeyError, OSError):
        replay = f"\n  Replay: {failure['replay']}\n" if "replay" in failure else ""
        return f"{failure['location']}: {failure['kind']}: {failure['message']}\n{replay}"


def failures_of(report: Report, target: Report) -> list[Report]:
    return [failure for failure in report["failures"] if failure["target"] == target["path"]]


def as_text(report: Report) -> str:
    lines: list[str] = []
    for target in report["targets"]:
        failures = failures_of(report, target)
        lines += map(failure_text, failures)
        lines += [f"note: {note}" for note in target["notes"]]
        lines += [f"note: no seed reached {probe}" for probe in target["unreached_probes"]]
        verdict = "ERROR" if "error" in target else target["result"].upper()
        found = f"{counted(len(failures), 'distinct failure')} in " if failures else ""
        why = f"; {target['error']}" if "error" in target else ""
        lines.append(f"{verdict} {target['path']}: {found}{counted(target['schedules'], 'schedule')}{why}")
    return printable("\n".join(lines) + "\n")


def as_junit(report: Report) -> str:
    root = ElementTree.Element("testsuites")
    targets = [{"path": "unweave", "error": report["error"]}] if "error" in report else report["targets"]
    suite = ElementTree.SubElement(root, "testsuite", name="unweave", tests=str(len(targets)),
                                   failures=str(sum(bool(failures_of(report, target)) for target in targets)),
                                   errors=str(sum("error" in target for target in targets)))
    for target in targets:
        case = ElementTree.SubElement(suite, "testcase", classname="unweave", name=printable(target["path"]))
        for failure in failures_of(report, target):
            ElementTree.SubElement(case, "failure", type=failure["kind"],
                                   message=printable(failure["message"])).text = printable(failure_text(failure))
        if "error" in target:
            ElementTree.SubElement(case, "error", type="error", message=printable(target["error"]))
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, encoding="unicode")}\n'
