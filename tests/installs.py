"""Clean environments, with the package installed as a user installs it."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

from small_book import CHECKOUT

COMMANDS = "Scripts" if os.name == "nt" else "bin"


def call(*command, folder, check=True, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    result = subprocess.run(
        command, cwd=folder, env=environment | variables, capture_output=True, text=True
    )
    assert not (check and result.returncode), result.stdout + result.stderr
    return result


def uv(*arguments):
    call(sys.executable, "-m", "uv", *arguments, folder=CHECKOUT)


def borrow_bytecode(folder):
    """Spare a new environment compiling SymPy and the rest. Python ignores any that is stale."""
    ours = Path(sysconfig.get_path("purelib"))
    theirs = folder / ours.relative_to(sys.prefix)
    copy = os.link if ours.stat().st_dev == theirs.stat().st_dev else shutil.copy2
    for compiled in ours.glob("**/__pycache__"):
        target = theirs / compiled.relative_to(ours)
        if target.parent.is_dir() and not target.exists():
            shutil.copytree(compiled, target, copy_function=copy)


def install(folder, *requirements):
    """Make an environment at the pinned versions, and return the folder of its commands."""
    uv("venv", "--python", sys.executable, folder)
    uv("pip", "install", "--python", folder, "--constraints", "requirements.txt", *requirements)
    borrow_bytecode(folder)
    return folder / COMMANDS
