"""Connect to a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from hensnb.errors import InputError


@contextmanager
def connected(client: Any) -> Iterator[Any]:
    """Yield the client, connecting first (and closing after) if it is an address or cluster."""
    if hasattr(client, "submit"):
        yield client
        return
    from distributed import Client

    try:
        opened = Client(client, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"No Dask scheduler answers at {client!r}: {error}. Check it.") from error
    with opened:
        yield opened
