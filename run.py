"""Install the pinned environment into .venv, then build, open, test or measure the project."""

import argparse
import io
import os
import re
import signal
import subprocess
import sys
import tempfile
import venv
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = str(VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
OLDEST_PYTHON = (3, 11)
# A file's tests stay on one worker, so that its fixtures are made once.
PYTEST = [
    "-m",
    "pytest",
    "-n",
    "auto",
    "--maxprocesses",
    "4",
    "--dist",
    "loadfile",
    "--no-loadscope-reorder",
]
NBVAL = ["-m", "pytest", "-q", "--nbval", "tests/notebooks", "-k", "ipynb"]
LINTERS = {
    "ruff check": ["-m", "ruff", "check"],
    "ruff format": ["-m", "ruff", "format", "--check"],
    "mypy": ["-m", "mypy"],
    "import-linter": ["-c", "from importlinter.cli import lint_imports_command as c; c()"],
}


def python(*arguments: str) -> int:
    """Run the environment's Python at the top of the checkout, and return its exit status."""
    print("$ python", *arguments, flush=True)
    return subprocess.call([PYTHON, *arguments], cwd=ROOT)


def held_back(arguments: "list[str]") -> "subprocess.CompletedProcess[bytes]":
    """Like `python`, but keep what it writes, so that another command can run meanwhile."""
    command = [PYTHON, *arguments]
    return subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)


def has_module(name: str) -> bool:
    command = [PYTHON, "-c", f"import {name}"]
    return Path(PYTHON).exists() and subprocess.call(command, stderr=subprocess.DEVNULL) == 0


def install() -> int:
    """Bring .venv up to requirements.txt, which takes seconds when it already is."""
    if not has_module("uv"):
        if not has_module("pip"):
            venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
        pins = (ROOT / "requirements.txt").read_text(encoding="utf-8")
        [uv] = re.findall(r"^uv==\S+", pins, re.MULTILINE)
        if status := python("-m", "pip", "install", "-q", "--disable-pip-version-check", uv):
            return status
    wanted = ["--compile-bytecode", "-r", "requirements.txt", "-e", "."]
    return python("-m", "uv", "pip", "install", "-q", "--python", PYTHON, *wanted)


def lab(arguments: "list[str]") -> int:
    with subprocess.Popen([PYTHON, "-m", "fracmodels._book._lab", *arguments], cwd=ROOT) as server:
        # Ctrl-C is for JupyterLab, which asks before it stops its kernels.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    return server.returncode


def test(pytest_arguments: "list[str]") -> int:
    """Run every check even if an earlier one fails; with arguments, run only pytest."""
    # Containers often set this, and then each of some hundred processes compiles everything anew.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    if pytest_arguments:
        return python(*PYTEST, *pytest_arguments)
    # Each chapter is executed once, by the build among the tests; nbval reads those outputs too.
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(1) as beside:
        lints = {name: beside.submit(held_back, command) for name, command in LINTERS.items()}
        statuses = {
            "pytest": python(*PYTEST, f"--recordings={folder}"),
            "nbval": python(*NBVAL, f"--recordings={folder}"),
        }
    for name, lint in lints.items():
        print("$ python", *LINTERS[name], flush=True)
        sys.stdout.buffer.write(lint.result().stdout)
        statuses[name] = lint.result().returncode
    failed = [name for name, status in statuses.items() if status]
    print(f"Failed: {', '.join(failed)}." if failed else "Every check passed.")
    return 1 if failed else 0


def main() -> int:
    # On Windows, output may be in a code page that cannot spell this folder's name.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("book", help="build the book into _build/html")
    commands.add_parser("lab", help="open the chapters in JupyterLab; arguments go to it")
    commands.add_parser("test", help="run the linters, pytest and nbval; arguments go to pytest")
    refresh = commands.add_parser("refresh", help="write nbval's references again")
    refresh.add_argument("chapters", nargs="*", metavar="CHAPTER", help="by default, all")
    commands.add_parser("bench", help="run the benchmarks; arguments go to them")
    options, rest = parser.parse_known_args()
    if rest and options.command in ("book", "refresh"):
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"fracmodels needs Python 3.11 or later; this is {sys.version.split()[0]}.")

    if status := install():
        return status
    if options.command == "book":
        return python("-m", "fracmodels.cli", "build", "--out", "_build/html")
    if options.command == "lab":
        return lab(rest)
    if options.command == "refresh":
        return python("tests/notebooks/references.py", *options.chapters)
    if options.command == "bench":
        return python("-m", "benchmarks", *rest)
    return test(rest)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit(130)
