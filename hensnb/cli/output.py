"""Keep standard output for the result alone, and save the result even if printing fails."""

import errno
import io
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any, TextIO

from hensnb.errors import HensnbWarning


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


def printing_failure() -> str:
    """Say why the result could not be printed, if it could not."""
    cause = getattr(sys.stdout, "failure", "")
    return cause and f"Cannot print the result: {cause}. Send the output to another place."


@contextmanager
def notes_last() -> Iterator[io.StringIO]:
    """Give a buffer whose text goes to standard error at the end, also after a refusal."""
    notes = io.StringIO()
    try:
        yield notes
    finally:
        sys.stderr.write(notes.getvalue())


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
                print(f"warning: {text}", file=sys.stderr)


def print_savings(network: Any) -> list[Any]:
    """Print and return the opening lines of the report on a design or a solution."""
    from hensnb.reports.savings import savings_lines

    lines = savings_lines(network)
    if lines:
        print(*lines, sep="\n", end="\n\n")
    return lines
