"""The wheel, the book built from it, and each chapter's one execution at the book's values.

All live in one folder. Whichever process first needs one of them makes it, and the others wait.
"""

import pickle
import shutil
import sys
from contextlib import suppress

import nbformat
from filelock import FileLock

from fracmodels._book._source import all_outputs, find_chapter, read_chapter

import recorder
from in_process import as_chapter
from installs import COMMANDS, call, install, uv
from small_book import CHECKOUT


class BuiltBook:
    def __init__(self, folder, needs_site=False):
        """With `needs_site`, the build executes the chapters; else each runs when it is read."""
        self._folder, self._needs_site = folder, needs_site

    def wheel(self):
        def make(folder):
            uv("build", "--python", sys.executable, "--out-dir", folder)

        return next(self._once("dist", make).glob("*.whl")).as_uri()

    def commands(self):
        """Those of an environment with the extra `book`, and what the recorder needs."""
        package = f"fracmodels[book] @ {self.wheel()}"
        return self._once("full", lambda folder: install(folder, package, "cloudpickle")) / COMMANDS

    def site(self):
        return self._once("reader", self._build) / "site"

    def notebook(self, name):
        return nbformat.read(self._recording(name), as_version=4)

    def chapter(self, name):
        """What `run_chapter` gives."""
        variables = pickle.loads(self._recording(name).with_suffix(".pickle").read_bytes())
        return as_chapter(variables, [o for o in all_outputs(self.notebook(name)) if "data" in o])

    def _build(self, folder):
        hook = self._folder / "hook"
        hook.mkdir()
        shutil.copy(recorder.__file__, hook)
        (hook / "sitecustomize.py").write_text(
            "import sys, recorder\n"
            "if 'jupyter_book' in str(sys.orig_argv):\n"
            f"    recorder.record_the_build({str(self._folder)!r})\n",
            encoding="utf-8",
        )
        command = [self.commands() / "fracmodels", "build", "--out", "site"]
        call(*command, folder=folder, PYTHONPATH=str(hook))

    def _recording(self, name):
        if self._needs_site:
            with suppress(AssertionError):  # the tests of the site report it
                self.site()
        path = self._folder / f"{name}.ipynb"
        with FileLock(self._folder / f"{name}.lock"):
            if not path.exists():
                notebook = read_chapter(find_chapter(CHECKOUT, name))
                recorder.record({name: notebook}, print, self._folder)
        return path

    def _once(self, name, make):
        """The folder that `make` filled. If it failed, it fails again without a second try."""
        folder, outcome = self._folder / name, self._folder / f"{name}.outcome"
        with FileLock(self._folder / f"{name}.lock"):
            if not outcome.exists():
                folder.mkdir()
                failure = ""
                try:
                    make(folder)
                except AssertionError as error:
                    failure = f"could not make {name}: {error}"
                outcome.write_text(failure, encoding="utf-8")
        if failure := outcome.read_text(encoding="utf-8"):
            raise AssertionError(failure)
        return folder
