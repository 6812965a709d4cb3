"""How the runtime is compiled to run on real Linux."""
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor

from tool import ROOT

RUNTIME = ROOT / "runtime"
LIBRARY = ROOT / "build/lib/libunweave.a"
FLAGS = ["-std=c11", "-Wall", "-Wextra", "-Werror", "-g", "-pthread", "-I", RUNTIME / "include"]
SANITIZERS = {"address": ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"], "thread": ["-fsanitize=thread"]}


def sources(*folders):
    return [path for folder in folders for path in sorted((RUNTIME / folder).glob("*.c"))]


def compile_runtime(compiler, paths, folder):
    objects = [folder / f"{path.parent.name}-{path.stem}.o" for path in paths]
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(lambda path, out: subprocess.run(
            [*compiler, *FLAGS, "-iquote", RUNTIME, "-c", path, "-o", out], check=True), paths, objects))
    return objects
