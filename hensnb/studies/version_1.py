"""Find the runs that releases 1.0.0 to 1.2.1 stored.

A record does not state its options, and that of a failed run not even its heats. Only the name of
its file proves which run it is. Those releases named it by the hash below, so this must not change.
"""

import copy
from collections.abc import Iterator
from itertools import product
from typing import Any

from hensnb.core import Costs
from hensnb.methods import METHODS
from hensnb.studies.run import Run, digest, stated_table

#: The list is complete, because later keys are the same in every release.
_RELEASES = ("1.2.1", "1.2.0", "1.1.0", "1.0.0")
#: The fields of `Costs` that were part of the hash only if they were set.
_OPTIONAL_COSTS = (
    "split",
    "shells",
    "min_correction",
    "max_shell_area",
    "added_area",
    "repipe",
    "cleaning",
    "yearly",
)


def keys_of(run: Run) -> Iterator[str]:
    """Yield each key under which one of those releases may have stored a run."""
    method, table = run.method, run.instance.problem
    if table is None or not method.reads_table:
        tables: list[Any] = [None]
    elif method.name == "design":
        tables = [[stated_table(table) | {"notes": ""}]]
    else:
        tables = [[repr(table.streams), repr(table.utilities), table.dt_min]]
        if method.name not in METHODS:  # most functions of users were keyed on the heats alone
            tables.append(None)
    settings = [method.version_1_digest, run.seed, run.time_limit, run.cores]
    for release, stated in product(_RELEASES, tables):
        yield digest([run.instance.fingerprint, stated, *settings, release])[:40]


def method_digest(method: Any, options: dict[str, Any]) -> str:
    """Return the hash by which those releases knew a method with its options."""
    if isinstance(options.get("costs"), Costs):
        costs = copy.deepcopy(options["costs"])
        for law in (costs, costs.heaters, costs.coolers, costs.added_area, *costs.pairs.values()):
            for name in _OPTIONAL_COSTS:
                if law and getattr(law, name) is getattr(Costs, name):
                    vars(law).pop(name, None)
        options = options | {"costs": costs}
    return digest((method, options))
