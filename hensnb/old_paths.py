"""Keep the import paths of earlier releases working, for scripts, copied notebooks and pickles."""

from collections.abc import Callable, Iterable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

#: Each old module, and the module that holds its content now. A bare package has None.
MODULES = {
    "hensnb.check": "core.feasibility",
    "hensnb.clock": "runtime.clock",
    "hensnb.core.design": "networks.design",
    "hensnb.core.simulation": "networks.simulation",
    "hensnb.designs": "matching.alternatives",
    "hensnb.explorer": "app",
    "hensnb.heats": "core.heats",
    "hensnb.heuristics.packing": "compiled_heuristics.packing",
    "hensnb.heuristics.packing_lp": "compiled_heuristics.packing_lp",
    "hensnb.instance": "core.instance",
    "hensnb.io.exporting": "reports.exporting",
    "hensnb.kernels": None,
    "hensnb.kernels.chains": "flow.chains",
    "hensnb.kernels.max_flow": "flow.max_flow",
    "hensnb.models.matches": "numerics.matches",
    "hensnb.models.max_heat": "numerics.max_heat",
    "hensnb.models.relaxations": "numerics.relaxations",
    "hensnb.models.solver": "solvers.solver",
    "hensnb.models.structure": "synthesis.models.structure",
    "hensnb.network": "flow.max_flow",
    "hensnb.problem": "core.problem",
    "hensnb.reporting": "reports.report",
    "hensnb.resources": "runtime.resources",
    "hensnb.search.master": "search.branch_and_cut",
    "hensnb.solution": "core.solution",
    "hensnb.solving": "matching.solve",
    "hensnb.streams": "core.streams",
    "hensnb.sweeping": "matching.sweep",
    "hensnb.workbook": None,
    "hensnb.workbook.explorer": "app",
    "hensnb.workbook.notebooks": "notebooks",
    "hensnb.workbook.report": "reports.report",
    "hensnb.workbook.steps": "notebooks.steps",
}

#: Each old name that is spelt differently in its new module.
NAMES = {"Master": "BranchAndCut", "Network": "FlowNetwork", "WHOLE": "HEAT_SCALE"}


def moved(module: str, **homes: str) -> Callable[[str], Any]:
    """Return a ``__getattr__`` for a module that still exists, but has lost some names."""

    def find(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return getattr(import_module(f"hensnb.{homes[name]}"), name)

    return find


def pack(heats: Any, weights: Any, turns: Iterable[slice], backend: str = "compiled") -> Any:
    """The released ``hensnb.heuristics.packing.pack``, which had both versions in one function."""
    from hensnb.compiled_heuristics import packing
    from hensnb.heuristics.greedy_packing import pack_greedily
    from hensnb.methods import check_backend
    from hensnb.solvers.solver import HIGHS

    check_backend(backend)
    if backend == "compiled":
        return packing.pack(heats, weights, turns)
    return pack_greedily(heats, weights, [range(heats.n)[turn] for turn in turns], HIGHS)


class OldPathImporter:
    """An import hook that builds each old module from the new ones when it is first asked for."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        if name not in MODULES:
            return None
        loader: Any = self
        is_package = any(other.startswith(f"{name}.") for other in MODULES)
        return ModuleSpec(name, loader, is_package=is_package)

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python make an empty module."""

    def exec_module(self, module: ModuleType) -> None:
        content = vars(module)
        if home := MODULES[module.__name__]:
            for name, value in vars(import_module(f"hensnb.{home}")).items():
                if not name.startswith("_"):
                    content[name] = value
        for old, new in NAMES.items():
            if new in content:
                content[old] = content[new]
        if module.__name__ == "hensnb.heuristics.packing":
            content["pack"] = pack
