"""Calls the built `unweave` and reads its JSON report."""
import json
import os
import subprocess
import tempfile
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
UNWEAVE = Path(os.environ.get("UNWEAVE", ROOT / "build/bin/unweave"))

Report = dict[str, Any]


def search(*words: str | Path, command: Path = UNWEAVE, cache: Path = ROOT / "build/test-cache") -> Report:
    """Return the report of `unweave run`. Raise RuntimeError if it could not run."""
    with tempfile.TemporaryDirectory() as out:
        done = subprocess.run([command, "run", "--out", out, "--json", "-", *words],
                              capture_output=True, text=True, errors="replace",
                              env={**os.environ, "UNWEAVE_CACHE": str(cache)})
    if done.returncode not in (0, 1):
        raise RuntimeError(done.stderr.strip())
    report: Report = json.loads(done.stdout)
    return report
