"""Execute chapters as the build does, and keep their outputs and variables for the tests.

The Python of a fresh install runs this too, so it imports nothing else from `tests/`.
"""

import functools
import sys
from pathlib import Path
from types import GeneratorType

import cloudpickle

_CACHED_FUNCTION = type(functools.cache(len))


def record(notebooks, log, folder):
    """`execute_cleanly`, which also writes NAME.ipynb and NAME.pickle for each chapter."""
    import nbformat

    from fracmodels._book._execute import execute_cleanly

    stems = {name: Path(folder, Path(name).name) for name in notebooks}
    for name, notebook in notebooks.items():
        keep = f"__import__('runpy').run_path({__file__!r})['keep_variables']"
        path = str(stems[name].with_suffix(".pickle"))
        notebook.cells.append(nbformat.v4.new_code_cell(f"{keep}(get_ipython(), {path!r})"))
    try:
        execute_cleanly(notebooks, log)
    finally:
        for notebook in notebooks.values():
            notebook.cells.pop()
    for name, notebook in notebooks.items():
        nbformat.write(notebook, stems[name].with_suffix(".ipynb"))


def record_the_build(folder):
    from fracmodels._book import _sphinx

    _sphinx.execute_cleanly = functools.partial(record, folder=folder)


def keep_variables(shell, path):
    """Save what the cells defined. An open file among it is an error: `del` it in the chapter."""
    hidden = shell.user_ns_hidden
    variables = {
        name: value
        for name, value in shell.user_ns.items()
        if not name.startswith("_") and not (name in hidden and value is hidden[name])
    }
    with open(path, "wb") as file:
        _Pickler(file).dump(variables)


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value):
        # Pickle would look a cached function up by its name, in a kernel that is gone.
        if isinstance(value, _CACHED_FUNCTION) and not _is_a_librarys(value):
            return functools.cache, (value.__wrapped__,)
        if isinstance(value, GeneratorType):  # spent by now, and not to be pickled
            return tuple, ()
        return super().reducer_override(value)


def _is_a_librarys(function):
    module = sys.modules[function.__module__]
    return module.__name__ != "__main__" and getattr(module, function.__name__, None) is function
