"""Heat exchanger network design with the fewest matches.

The names in ``__all__`` are the public API. Each is imported on first use, which keeps
``import hensnb`` quick.
"""

from importlib import import_module
from typing import Any

__version__ = "1.0.0"

_HOMES = {
    "Stream": "streams",
    "Utility": "streams",
    "Problem": "problem",
    "Instance": "instance",
    "Solution": "solution",
    "Targets": "targeting.result",
    "HensnbError": "errors",
    "HensnbWarning": "errors",
    "read": "io.reading",
    "load": "instances.catalogue",
    "load_problem": "instances.catalogue",
    "suite": "instances.catalogue",
    "targets": "targeting.targets",
    "solve": "solving",
    "alternatives": "designs",
    "sweep": "sweeping",
    "save_solution": "io.solution_file",
    "load_solution": "io.solution_file",
    "export": "io.exporting",
    "report": "reporting",
    "study": "studies.runner",
}
_MODULES = ("errors", "plots")

__all__ = [*_HOMES, *_MODULES]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"hensnb.{name}")
    if name in _HOMES:
        return getattr(import_module(f"hensnb.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'hensnb' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
