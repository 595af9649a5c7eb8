"""A hot-by-cold CVXPY expression whose rows and columns can be chosen by stream name."""

from collections.abc import Iterable, Sequence
from typing import Any

import cvxpy as cp
import numpy as np

from hensnb.core.instance import Instance
from hensnb.errors import InputError, suggest


def stream_index(instance: Instance, side: str, key: Any) -> Any:
    """Replace the names in an index for the "hot" or the "cold" streams by their numbers."""
    if isinstance(key, list):
        return [stream_index(instance, side, item) for item in key]
    if not isinstance(key, str):
        return key
    names: Sequence[str] = instance.hot_names if side == "hot" else instance.cold_names
    if key in names:
        return names.index(key)
    if key in (*instance.hot_names, *instance.cold_names):
        cure = " Give the hot stream first, and the cold one second."
    else:
        cure = suggest(key, names) or f" The {side} streams are {', '.join(names)}."
    raise InputError(f"{instance.name!r} has no {side} stream {key!r}.{cure}")


class PairTable(cp.reshape):
    """An expression with a row for each hot stream and a column for each cold one.

    ``table["Product", "Feed"]`` is one pair, ``table["Product"]`` a hot stream's row, and
    ``table[:, "Feed"]`` a cold stream's column. To CVXPY it is a reshape that changes nothing.
    """

    def __init__(self, table: Any, instance: Instance, symbol: str) -> None:
        self.instance, self.symbol = instance, symbol
        super().__init__(table, table.shape, order="F")

    def copy(self, args: Any = None, id_objects: Any = None) -> Any:
        """Return the plain table, without the names.

        CVXPY compiles a copy of each expression, and its compiler knows only its own classes.
        """
        (table,) = self.args if args is None else args
        return table

    def name(self) -> str:
        return self.symbol

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, tuple):
            return super().__getitem__(stream_index(self.instance, "hot", key))
        if len(key) != 2:
            return super().__getitem__(key)
        hot = stream_index(self.instance, "hot", key[0])
        cold = stream_index(self.instance, "cold", key[1])
        if isinstance(hot, list) and isinstance(cold, list) and (hot, cold) != key:
            raise InputError(
                "Two lists of names could mean one pair from each position, or every pair among "
                f"them. For every pair, use {self.symbol}.block(hot_names, cold_names). Otherwise "
                "index one pair at a time."
            )
        return super().__getitem__((hot, cold))

    def block(self, hot: Iterable[int | str], cold: Iterable[int | str]) -> Any:
        """Return the table of every pair among some hot and some cold streams."""
        rows = stream_index(self.instance, "hot", list(hot))
        columns = stream_index(self.instance, "cold", list(cold))
        return super().__getitem__(np.ix_(rows, columns))
