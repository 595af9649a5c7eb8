"""The files that a command writes, and the order of its messages.

Each file is checked before any work is done, and is written before anything is printed, so that no
result is lost. Standard output holds the result alone. Warnings and notes go to standard error.
"""

import errno
import os
import sys
import tempfile
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import Any, TextIO

import hensnb as hn
from hensnb.core.questions import listed
from hensnb.errors import HensnbError, HensnbWarning, InputError
from hensnb.runtime.files import check_figure_name, check_report_name, check_writable

_INPUTS = ("source", "sources", "utilities", "network", "case", "words")
_TABLE_SUFFIXES = (".xlsx", ".csv", ".md", ".tex")


def check_outputs(args: Namespace) -> None:
    """Refuse an output of an unknown type, one that cannot be written, or one that is in use."""
    flags = vars(args)
    inputs = [path for name in _INPUTS for path in listed(flags.get(name))]
    taken = [("an input", path) for path in inputs if os.path.exists(path)]
    if store := flags.get("store"):
        check_writable(Path(store) / "run")
    for name in ("save", "certificate", "export", "report", "figure"):
        path = flags.get(name)
        if not path:
            continue
        check_writable(path)
        _check_type(name, path)
        for what, other in taken:
            if _is_same_file(path, other):
                raise InputError(f"Writing {path} would replace {what}. Choose another name.")
            if Path(other).resolve() in Path(path).resolve().parents:
                raise InputError(f"{path} would lie inside {what}. Choose another name.")
        taken.append((f"the file of --{name}", path))
    if store and any(_is_same_file(store, path) for _, path in taken):
        raise InputError(f"{store} cannot be both a file and the store. Choose another name.")


def _check_type(name: str, path: str) -> None:
    if name == "report":
        check_report_name(path)
    elif name == "figure":
        check_figure_name(path)
    elif name == "export" and Path(path).suffix.lower() not in _TABLE_SUFFIXES:
        raise InputError(
            f"Cannot tell a format from {path}. End it with {', '.join(_TABLE_SUFFIXES)}."
        )


def _is_same_file(one: str, other: str) -> bool:
    """Tell whether two paths name one file, through links or by the letter case of the disk."""
    with suppress(OSError):
        return os.path.samefile(one, other)
    first, second = Path(one).resolve(), Path(other).resolve()
    if first == second or str(first).casefold() != str(second).casefold():
        return first == second
    folder = next(parent for parent in first.parents if parent.exists())
    with tempfile.NamedTemporaryFile(dir=folder, prefix="probe") as probe:
        return Path(probe.name).with_name(Path(probe.name).name.upper()).exists()


def write_files(
    args: Namespace, result: Any, drawn: Any = None, reported: Any = None, **settings: Any
) -> None:
    """Write the files that the flags ask for, and add any that fails to ``args.failures``.

    The ``settings`` are saved with the result, and the figure and the report show ``drawn`` and
    ``reported`` if those are given.
    """
    writers = {
        "save": lambda path: _save(result, path, settings),
        "export": lambda path: hn.export(result, path),
        "report": lambda path: hn.report(result if reported is None else reported, path),
        "figure": lambda path: _draw(result if drawn is None else drawn, path),
    }
    for flag, write in writers.items():
        if path := vars(args).get(flag):
            try:
                write(path)
            except Exception as error:  # whatever it is, it must not cost the other files
                is_worded = isinstance(error, HensnbError)
                args.failures.append(str(error) if is_worded else f"Cannot write {path}: {error}.")
                args.failures += _written_elsewhere(path, write)


def _save(result: Any, path: str, settings: dict[str, Any]) -> None:
    if isinstance(result, hn.Solution):
        hn.save_solution(result, path, **settings)
    else:
        hn.save_design(result, path, **settings)


def _draw(drawn: Any, path: str) -> None:
    import matplotlib

    matplotlib.use("Agg")  # on Windows the default would open a window, or fail without a screen
    hn.plots.save(hn.plots.grid_diagram(drawn), path)


def _written_elsewhere(path: str, write: Callable[[str], Any]) -> list[str]:
    """Try a temporary folder for a file that failed, and say where it is if that worked."""
    with suppress(Exception):
        folder = Path(tempfile.mkdtemp(prefix="hensnb-"))
        try:
            write(str(folder / Path(path).name))
        except Exception:
            folder.rmdir()
            raise
        return [f"It is kept as {folder / Path(path).name}."]
    return []


@contextmanager
def results_only() -> Iterator[None]:
    """Send all that is printed inside to standard error, also what a solver prints from C."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


class _SafeStream:
    """A stream that escapes the characters that its encoding lacks, and ignores a closed pipe."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        #: Why something could not be written, as on a full disk.
        self.failure = ""

    def write(self, text: str) -> int:
        encoding = self._stream.encoding or "utf-8"
        try:
            self._stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
            self._stream.flush()
        except OSError as error:
            if error.errno not in (errno.EPIPE, errno.EINVAL):  # Windows has the second for a pipe
                self.failure = error.strerror or str(error)
            with suppress(OSError), open(os.devnull, "w") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


@contextmanager
def safe_streams() -> Iterator[None]:
    """Inside, neither a console's encoding nor a closed pipe can end the command."""
    with redirect_stdout(_SafeStream(sys.stdout)), redirect_stderr(_SafeStream(sys.stderr)):
        yield


@contextmanager
def warnings_once() -> Iterator[list[str]]:
    """Give a list for a result's own warnings, and print those, and any others raised inside.

    A warning that is raised and is also in the list is printed once.
    """
    own: list[str] = []
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always", HensnbWarning)
        try:
            yield own
        finally:
            texts = (str(warning.message) for warning in raised)
            others = [text for text in texts if not text.endswith(tuple(own))]
            for text in dict.fromkeys([*own, *others]):
                print_warning(text)


def print_warning(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr)


def print_notes(args: Namespace) -> None:
    """Print those of ``args.notes`` that have not been printed yet."""
    while args.notes:
        print(f"note: {args.notes.pop(0)}", file=sys.stderr)
