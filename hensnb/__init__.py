"""Heat exchanger network design with the fewest matches.

The paper's formulations are in `hensnb.models` and its heuristics in `hensnb.heuristics`. Around
them, the sequential method designs a network in three steps. `hensnb.targeting` finds the least
utility cost, `hensnb.matching` chooses which streams exchange heat, and `hensnb.synthesis` orders
the exchangers, splits streams and sizes the areas. ``CONTRIBUTING.md`` has a map of the folders.

``__init__.pyi`` lists the public API. Each name is imported on first use, which keeps
``import hensnb`` quick. The examples in the docstrings assume ``import hensnb as hn``.
"""

import sys
from importlib import import_module
from typing import Any

import lazy_loader

from hensnb import old_paths

__version__ = "1.2.1"

_public_name, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
sys.meta_path.insert(0, old_paths.OldPathImporter())


def __getattr__(name: str) -> Any:
    if f"hensnb.{name}" in old_paths.MODULES:
        return import_module(f"hensnb.{name}")
    return _public_name(name)
