"""Read a file within a size limit, and write one whole or not at all."""

import errno
import os
import re
import shutil
import uuid
from pathlib import Path

from hensnb.core import limits
from hensnb.errors import InputError


def read_bytes(path: str | os.PathLike[str], limit: int = limits.FILE_BYTES) -> bytes:
    """Return a file's content, refusing one over the size limit before reading it."""
    cure = "Keep the stream table alone, in a file of its own."
    try:
        with open(path, "rb") as file:
            limits.enforce(os.fstat(file.fileno()).st_size, limit, "bytes", str(path), cure)
            content = file.read(limit + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    limits.enforce(len(content), limit, "bytes", str(path), cure)
    return content


def write_atomically(
    path: str | os.PathLike[str], content: str | bytes, private: bool = False
) -> Path:
    """Replace ``path`` with ``content``. If that fails, any old file is untouched.

    Other users cannot read a ``private`` file.
    """
    path = Path(path)
    if path.name in ("", ".."):
        raise InputError(f"Cannot write {path}: it is a folder. Add the name of a file.")
    draft = path.with_name(f".{uuid.uuid4().hex}.draft")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.touch(0o600 if private else 0o666)
            with draft.open("wb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise cannot_write(path, error) from error
    return path


def cannot_write(path: str | os.PathLike[str], error: OSError) -> InputError:
    """Return the refusal for a file that could not be written, with the remedy for its cause."""
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        remedy = "Free some space, or choose another place."
    elif isinstance(error, PermissionError) and os.path.isfile(path):
        remedy = "If a program such as Excel has it open, close it there. Or choose another name."
    else:
        remedy = "Choose another name or place."
    return InputError(f"Cannot write {path}: {error.strerror}. {remedy}")


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a path at which no file could be written. Nothing is changed or left behind."""
    if os.path.isdir(path) or os.fspath(path).endswith(("/", os.sep)):
        raise InputError(f"Cannot write {path}: it is a folder. Add the name of a file.")
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"Cannot write {path}: it is no ordinary file. Choose another name.")
    try:
        whole = Path(os.path.abspath(path))
        folder = next((parent for parent in whole.parents if os.path.lexists(parent)), whole.parent)
        probe = folder / f".{uuid.uuid4().hex[:8]}"
        probe.mkdir()
        try:
            (probe / whole.name).write_bytes(b"0")
        finally:
            shutil.rmtree(probe, ignore_errors=True)
        if os.name == "nt" and whole.exists():  # Windows cannot replace a file that is open
            whole.open("r+b").close()
    except OSError as error:
        raise cannot_write(path, error) from error


def check_figure_name(path: str | os.PathLike[str]) -> None:
    """Refuse a name whose suffix is not that of a picture. One with no suffix gets a PNG."""
    from matplotlib.backend_bases import FigureCanvasBase

    suffix = Path(path).suffix[1:].lower()
    if suffix and suffix not in FigureCanvasBase.get_supported_filetypes():
        raise InputError(f"Cannot tell a format from {path}. End it with .png, .pdf or .svg.")


def check_report_name(path: str | os.PathLike[str]) -> None:
    """Refuse a name under which a report would pass for another kind of file."""
    suffix = Path(path).suffix.lower()
    if re.fullmatch(r"\.(pdf|docx?|odt|rtf|pptx?|xls[xb]?|ods|csv|png|jpe?g|svg|tex|json)", suffix):
        raise InputError(
            f"A report is an HTML page, and {path} would not open as {suffix}. Name it "
            f"{Path(path).with_suffix('.html')}. For a PDF, print that page from a browser."
        )
