"""Open the explorer in a browser: from a spreadsheet to a costed report, with no code."""

import contextlib
import os
import socket
import tempfile
from argparse import ArgumentParser, Namespace
from pathlib import Path

from hensnb.errors import InputError

_LOOPBACK, _USUAL_PORT = "127.0.0.1", 8866


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--port", type=int, metavar="N", help=f"by default {_USUAL_PORT}, or any free one")
    add("--no-browser", action="store_true", help="only print the address")


def run(args: Namespace) -> None:
    folder, port = Path.cwd(), _free_port(args.port)
    if saved_work := os.environ.get("HENSNB_SAVED_WORK"):
        os.environ["HENSNB_SAVED_WORK"] = str(folder / saved_work)  # if it is a relative path
    # numba and Matplotlib read settings from the current folder as they are imported, and those
    # can name code to run. So the app leaves the user's folder first.
    with (
        tempfile.TemporaryDirectory(prefix="hensnb-app-", ignore_cleanup_errors=True) as scratch,
        contextlib.chdir(scratch),
    ):
        from hensnb.app.server import serve
        from hensnb.runtime.first_run import FAMILIES, compile_in_background

        for family in FAMILIES:  # while the user chooses a table and reads its targets
            compile_in_background(family)
        serve(folder, Path(scratch), _LOOPBACK, port, opens_browser=not args.no_browser)


def _free_port(wanted: int | None) -> int:
    """Return the wanted port if it is free. By default it is the usual port, or any free one."""
    port = _USUAL_PORT if wanted is None else wanted
    try:
        with socket.create_server((_LOOPBACK, port)) as probe:
            return int(probe.getsockname()[1])
    except (OSError, OverflowError) as error:
        if wanted is None:
            return _free_port(0)
        raise InputError(
            f"Cannot listen on port {wanted}: {error}. Give another with --port."
        ) from None
