"""Read a file within the size limit, and keep the stored formats in order."""

import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hensnb.core import limits
from hensnb.errors import InputError
from hensnb.runtime.writing import write_atomically


def check_report_name(path: str | os.PathLike[str]) -> None:
    """Refuse a name under which a report would pass for another kind of file."""
    suffix = Path(path).suffix.lower()
    if re.fullmatch(r"\.(pdf|docx?|odt|rtf|pptx?|xls[xb]?|ods|csv|png|jpe?g|svg|tex|json)", suffix):
        raise InputError(
            f"A report is an HTML page, and {path} would not open as {suffix}. Name it "
            f"{Path(path).with_suffix('.html')}. For a PDF, print that page from a browser."
        )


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


def read_document(path: str | os.PathLike[str], what: str) -> Any:
    """Return the JSON in a file that holds a saved solution or design."""
    content = read_bytes(path, limit=1_000_000_000)
    try:
        return json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}. Save the {what} again.") from None


def write_lines(document: dict[str, Any], long: str, path: str | os.PathLike[str]) -> Path:
    """Write JSON with one line for each key, and for each item of the list under ``long``."""
    lines = [f"{json.dumps(k)}: {json.dumps(v)}" for k, v in document.items() if k != long]
    lines.append(f'"{long}": [\n  ' + ",\n  ".join(map(json.dumps, document[long])) + "\n ]")
    return write_atomically(path, "{\n " + ",\n ".join(lines) + "\n}\n")


def check_version(document: Any, kind: str, version: int, place: str) -> None:
    """Refuse a file of another kind, or from a later release."""
    if not isinstance(document, Mapping) or document.get("format") != kind:
        raise InputError(f"{place} is not a {kind} file. Give one that hensnb saved.")
    if document.get("version") != version:
        raise InputError(
            f"{place} has format version {document.get('version')!r}, and this release reads "
            f"version {version}. Upgrade hensnb."
        )
