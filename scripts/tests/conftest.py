import functools
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))
from native import RUNTIME, SANITIZERS, compile_runtime, sources  # noqa: E402
from tool import ROOT, UNWEAVE  # noqa: E402

CASES = ROOT / "scenarios/cases"


class Call:
    """One finished call of the command."""

    def __init__(self, done, report):
        self.status = done.returncode
        self.text = done.stdout + done.stderr
        self.errors = done.stderr
        self.report = report

    @property
    def failure(self):
        assert self.status == 1 and len(self.report["failures"]) == 1, self.text
        return self.report["failures"][0]

    def passed(self):
        assert self.status == 0 and self.report["result"] == "pass", self.text
        return self.report


@pytest.fixture(scope="session", autouse=True)
def cache():
    os.environ["UNWEAVE_CACHE"] = str(ROOT / "build/test-cache")


@pytest.fixture(scope="session", autouse=True)
def default_signals():
    """A background job and nohup ignore signals, and children inherit that. A handler is not inherited."""
    for number in signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGTSTP, signal.SIGTTIN:
        if signal.getsignal(number) == signal.SIG_IGN:
            signal.signal(number, lambda *_: None)


@pytest.fixture
def unweave(tmp_path):
    """Calls the command in a scratch folder, with a JSON report."""
    def call(command, *words, cwd=tmp_path, env=None, **more):
        report = tmp_path / "report.json"
        report.unlink(missing_ok=True)
        done = subprocess.run(
            [UNWEAVE, command, "--json", report, "--out", tmp_path / "out", *map(str, words)], cwd=cwd,
            env={**os.environ, **(env or {})}, capture_output=True, text=True, timeout=120, **more)
        return Call(done, json.loads(report.read_text()) if report.exists() else None)
    return call


@pytest.fixture
def write(tmp_path):
    """Writes a file in the scratch folder."""
    def call(name, text):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return path
    return call


@pytest.fixture(scope="session")
def sanitized_runtime(tmp_path_factory):
    """Gives the objects of the whole runtime under one of SANITIZERS, and compiles each set only once."""
    folders = [path.name for path in sorted(RUNTIME.iterdir()) if path.name not in ("examples", "tests", "bench")]
    return functools.cache(lambda name: compile_runtime(
        ["clang", *SANITIZERS[name]], sources(*folders, "platform/linux"), tmp_path_factory.mktemp(name)))


@pytest.fixture(scope="session")
def chromium():
    from selenium import webdriver  # slow to load, and few tests need it
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in "headless", "disable-gpu", "disable-quic", "no-first-run", "disable-background-networking", \
            "disable-component-update", "disable-sync", "disable-dev-shm-usage", *["no-sandbox"] * (os.geteuid() == 0):
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    service = webdriver.chrome.service.Service(shutil.which("chromedriver"))
    with webdriver.Chrome(service=service, options=options) as driver:
        yield driver


@pytest.fixture
def browser(chromium):
    """Headless Chromium, in a wide window and with nothing in its log."""
    chromium.set_window_size(1400, 800)
    chromium.get_log("browser")
    return chromium
