"""Heat exchanger network design with the fewest matches.

The sequential method designs a network in three steps. `hensnb.targeting` finds the least
utility cost. `hensnb.matching` then chooses which streams exchange heat, by the exact `models`,
the paper's `heuristics` or our own `search`. `hensnb.synthesis` orders the exchangers, splits
streams and sizes the areas. ``docs/extending.md`` has a map of the folders.

The names in ``__all__`` are the public API. Each is imported on first use, which keeps
``import hensnb`` quick.

The examples in the docstrings assume ``import hensnb as hn``.
"""

import sys
from importlib import import_module
from typing import Any

from hensnb import old_paths

__version__ = "1.1.0"

_HOMES = {
    "Stream": "core.streams",
    "Utility": "core.streams",
    "Problem": "core.problem",
    "Instance": "core.instance",
    "Solution": "core.solution",
    "Design": "core.design",
    "Costs": "core.costs",
    "Targets": "targeting.result",
    "HensnbError": "errors",
    "HensnbWarning": "errors",
    "read": "io.reading",
    "load": "instances.catalogue",
    "load_problem": "instances.catalogue",
    "suite": "instances.catalogue",
    "targets": "targeting.targets",
    "solve": "matching.solve",
    "alternatives": "matching.alternatives",
    "design": "synthesis.design",
    "save_design": "io.design_file",
    "load_design": "io.design_file",
    "sweep": "matching.sweep",
    "save_solution": "io.solution_file",
    "load_solution": "io.solution_file",
    "export": "io.exporting",
    "report": "workbook.report",
    "study": "studies.runner",
}
_MODULES = ("errors", "plots")

__all__ = [*_HOMES, *_MODULES]

sys.meta_path.insert(0, old_paths.OldPathImporter())


def __getattr__(name: str) -> Any:
    if name in _MODULES or f"hensnb.{name}" in old_paths.MODULES:
        return import_module(f"hensnb.{name}")
    if name in _HOMES:
        return getattr(import_module(f"hensnb.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'hensnb' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
