"""Open the explorer in a browser: from a spreadsheet to a costed report, with no code."""

import json
import logging
import os
import socket
import sys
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
    from hensnb.app.server import PING_INTERVAL, PING_TIMEOUT, AppServer
    from hensnb.runtime.first_run import FAMILIES, compile_in_background

    port = _free_port(args.port)
    # Voilà serves files from beside its notebook, so that gets a folder with nothing else in it.
    with tempfile.TemporaryDirectory(prefix="hensnb-app-", ignore_cleanup_errors=True) as scratch:
        notebook = _write_notebook(Path(scratch), Path.cwd())
        paths = [str(Path(scratch) / "jupyter"), os.environ.get("JUPYTER_PATH")]
        os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, paths))
        print(
            f"The explorer is at http://{_LOOPBACK}:{port}/ . Press Ctrl-C to end it.", flush=True
        )
        app = AppServer.instance()
        app.initialize(
            [
                str(notebook),
                f"--Voila.ip={_LOOPBACK}",
                f"--port={port}",
                "--Voila.port_retries=0",
                "--Voila.log_level=ERROR",
                f"--Voila.open_browser={not args.no_browser}",
                "--template=hensnb",
            ]
        )
        # Otherwise a web site whose name is made to point at this machine could open the page.
        app.tornado_settings = {
            "allow_remote_access": False,
            "ws_ping_interval": PING_INTERVAL,
            "ws_ping_timeout": PING_TIMEOUT,
        }
        # Voilà's page asks to end its kernel, and is refused. `AppServer` does that instead.
        for name in ("tornado.general", "tornado.access"):
            logging.getLogger(name).setLevel(logging.ERROR)
        for family in FAMILIES:  # while the user chooses a table and reads its targets
            compile_in_background(family)
        app.start()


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


def _write_notebook(scratch: Path, folder: Path) -> Path:
    """Write the notebook of one cell, a kernel that is this very Python, and the page."""
    import nbformat

    code = "from hensnb.plots import use_style\nfrom hensnb.app import Explorer\n"
    code += f"use_style()\nExplorer({str(folder)!r})"
    kernel = {"name": "hensnb", "display_name": "hensnb", "language": "python"}
    notebook = nbformat.v4.new_notebook(
        cells=[nbformat.v4.new_code_cell(code)], metadata={"kernelspec": kernel, "title": "hensnb"}
    )
    argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}", "--quiet"]
    files = {
        "page/hensnb.ipynb": nbformat.writes(notebook),
        "jupyter/kernels/hensnb/kernel.json": json.dumps({**kernel, "argv": argv}),
        "jupyter/voila/templates/hensnb/conf.json": json.dumps({"base_template": "lab"}),
        "jupyter/voila/templates/hensnb/index.html.j2": _TEMPLATE,
    }
    for name, text in files.items():
        (scratch / name).parent.mkdir(parents=True, exist_ok=True)
        (scratch / name).write_text(text, encoding="utf-8")
    return scratch / "page" / "hensnb.ipynb"


#: Voilà's own page, without the icon fonts that it would fetch from the internet.
_TEMPLATE = """{%- extends 'voila/templates/lab/index.html.j2' -%}
{% block notebook_css %}
{{ super() | replace("https://cdn.", "data:,") }}
{% endblock %}
"""
