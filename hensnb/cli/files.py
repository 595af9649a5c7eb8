"""Check the files that a command will write before it starts, and lose none of its result after."""

import os
import tempfile
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from hensnb.errors import HensnbError, InputError
from hensnb.runtime.files import check_figure_name, check_report_name, check_writable

_OUTPUTS = ("save", "certificate", "export", "report", "figure")
_INPUTS = ("source", "sources", "utilities", "network", "case", "words")
_TABLE_SUFFIXES = (".xlsx", ".csv", ".md", ".tex")


def check_outputs(args: Namespace) -> None:
    """Refuse an output of an unknown type, one that cannot be written, or one that is in use."""
    taken = []
    for name in _INPUTS:
        given = getattr(args, name, None) or []
        taken += [("an input", path) for path in ([given] if isinstance(given, str) else given)]
    taken = [(what, path) for what, path in taken if os.path.exists(path)]
    if store := getattr(args, "store", None):
        check_writable(Path(store) / "run")
    for name in _OUTPUTS:
        path = getattr(args, name, None)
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


@contextmanager
def files_first(
    writers: Iterable[tuple[str | None, Callable[[str], Any]]], *earlier: str
) -> Iterator[None]:
    """Write each file that has a path, then let the caller print, then report any failure.

    ``earlier`` are the messages of files that have failed already.
    """
    failures = list(earlier)
    for path, write in writers:
        if not path:
            continue
        try:
            write(path)
        except Exception as error:  # whatever it is, it must not cost the other files
            is_worded = isinstance(error, HensnbError)
            failures.append(str(error) if is_worded else f"Cannot write {path}: {error}.")
            failures += _written_elsewhere(path, write)
    yield
    if failures:
        raise HensnbError(" ".join(failures))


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
