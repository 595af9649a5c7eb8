"""The key under which a result is remembered: a digest of all that it was worked out from."""

import hashlib
import json
from dataclasses import is_dataclass
from typing import Any

from hensnb.core import Problem, Solution
from hensnb.io.design_file import problem_document, to_document
from hensnb.synthesis.network import Design


def key_of(*inputs: Any) -> str:
    """Return a text that changes with any part of the inputs, and is the same in every process."""
    text = json.dumps(inputs, default=_as_json, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _as_json(item: Any) -> Any:
    if isinstance(item, Problem):
        return problem_document(item)
    if isinstance(item, Design):
        return to_document(item) | {"origin": None}
    if isinstance(item, Solution):
        return [item.instance.problem, item.to_frame().to_numpy().tolist()]
    if is_dataclass(item):
        return vars(item)
    raise TypeError(f"A {type(item).__name__} cannot be part of a key.")
