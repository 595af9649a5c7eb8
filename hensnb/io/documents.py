"""What the stored JSON formats share: reading, writing, the version check and damaged files."""

import json
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hensnb.errors import HensnbError, InputError
from hensnb.runtime.files import read_bytes, write_atomically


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
    if type(document.get("version")) is not int or not 1 <= document["version"] <= version:
        raise InputError(
            f"{place} has format version {document.get('version')!r}, and this release reads "
            f"none later than {version}. Upgrade hensnb."
        )


def attributes(item: Any, names: Iterable[str]) -> dict[str, Any]:
    """Return the named attributes of an object, to store them."""
    return {name: getattr(item, name) for name in names}


def entries(document: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """Return the named entries of a document, to build an object from them."""
    return {name: document[name] for name in names}


@contextmanager
def refusing_damage(place: str, what: str) -> Iterator[None]:
    """Turn an error from a missing or malformed entry into a message that names the file."""
    try:
        yield
    except HensnbError:
        raise
    except (KeyError, TypeError, ValueError, IndexError, AttributeError, OverflowError) as error:
        raise InputError(f"{place} is damaged ({error!r}). Save the {what} again.") from error
