"""Keep the import paths of earlier releases working, for scripts, copied notebooks and pickles."""

from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

#: Each old module, and the module that holds its content now.
MODULES = {
    "hensnb.check": "hensnb.core.feasibility",
    "hensnb.clock": "hensnb.runtime.clock",
    "hensnb.designs": "hensnb.matching.alternatives",
    "hensnb.explorer": "hensnb.workbook.explorer",
    "hensnb.heats": "hensnb.core.heats",
    "hensnb.instance": "hensnb.core.instance",
    "hensnb.network": "hensnb.kernels.max_flow",
    "hensnb.notebooks": "hensnb.workbook.notebooks",
    "hensnb.problem": "hensnb.core.problem",
    "hensnb.reporting": "hensnb.workbook.report",
    "hensnb.resources": "hensnb.runtime.resources",
    "hensnb.search.master": "hensnb.search.branch_and_cut",
    "hensnb.solution": "hensnb.core.solution",
    "hensnb.solving": "hensnb.matching.solve",
    "hensnb.streams": "hensnb.core.streams",
    "hensnb.sweeping": "hensnb.matching.sweep",
}

#: The classes that have another name in their new module.
CLASSES = {"Master": "BranchAndCut", "Network": "FlowNetwork"}


class OldPathImporter:
    """An import hook that builds each old module from its new one when it is first asked for."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader) if name in MODULES else None

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python make an empty module."""

    def exec_module(self, module: ModuleType) -> None:
        new = vars(import_module(MODULES[module.__name__]))
        vars(module).update({key: value for key, value in new.items() if key[0] != "_"})
        vars(module).update({old: new[name] for old, name in CLASSES.items() if name in new})
