"""The server of ``hensnb app``: Voilà, open only to the user who started it."""

import html
import json
import logging
import os
import secrets
import sys
import threading
import time
import webbrowser
from collections import Counter
from contextlib import suppress
from pathlib import Path

import nbformat
import platformdirs
from jupyter_server.services.kernels.kernelmanager import AsyncMappingKernelManager
from tornado.ioloop import IOLoop, PeriodicCallback
from traitlets.config import Config
from voila.app import Voila

from hensnb.errors import InputError
from hensnb.runtime.files import write_atomically

#: The milliseconds between two pings of a page, and without an answer before it counts as gone.
_PING_INTERVAL, _PING_TIMEOUT = 5_000, 25_000
#: The seconds for which a kernel is kept after its page has gone, and before a page first connects.
_AFTER_PAGE, _BEFORE_PAGE = 15, 300
_SECRET_BYTES = 32

#: Voilà's own page, without the icon fonts that it would fetch from the internet.
_TEMPLATE = """{%- extends 'voila/templates/lab/index.html.j2' -%}
{% block notebook_css %}
{{ super() | replace("https://cdn.", "data:,") }}
{% endblock %}
"""
#: What a browser sees without the token. The advice on Jupyter's own page does not fit this app.
_NO_TOKEN = """<!DOCTYPE html>
<html lang="en">
<title>hensnb</title>
<body style="font-family: sans-serif; max-width: 36em; margin: 4em auto; line-height: 1.5">
<h1>This explorer is private</h1>
<p>If you started it, look in the terminal where you ran <code>hensnb app</code> or
<code>make app</code>. Copy the whole address that it printed, including <code>?token=</code> and
what follows, into the address bar above. Your saved work will be there.</p>
<p>The address changes each time that the app starts.</p>
</body>
</html>
"""


def serve(folder: Path, scratch: Path, host: str, port: int, opens_browser: bool) -> None:
    """Serve the explorer of ``folder`` until Ctrl-C. ``scratch`` is an empty, private folder."""
    notebook = _write_notebook(scratch, folder)
    paths = [str(scratch / "jupyter"), os.environ.get("JUPYTER_PATH")]
    os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, paths))
    token = secrets.token_hex(24)
    app = Voila.instance(config=_settings(host, port, token))
    app.initialize([str(notebook)])
    # Voilà's page asks to end its kernel, and is refused. `PageKernels` does that instead.
    for name in ("tornado.general", "tornado.access"):
        logging.getLogger(name).setLevel(logging.ERROR)

    def announce() -> None:
        address = f"http://{host}:{port}/?token={token}"
        print(f"The explorer is at {address} . Press Ctrl-C to end it.", flush=True)
        if opens_browser:
            _open_in_browser(address, scratch)

    IOLoop.current().add_callback(announce)  # the loop starts once the port is ours
    # Waking each second lets Ctrl-C through on Windows, where an idle loop misses it.
    PeriodicCallback(lambda: None, 1000).start()
    app.start()


def _settings(host: str, port: int, token: str) -> Config:
    voila = {
        # By default, Voilà runs any voila.py in the current folder or in Jupyter's own.
        "config_file_paths": [],
        "ip": host,
        "port": port,
        "port_retries": 0,
        "token": token,
        "cookie_secret": _cookie_secret(),
        "open_browser": False,  # it would leave the token out
        "log_level": "ERROR",
        "tornado_settings": {
            # Otherwise a web site whose name is made to point at this machine could open the page.
            "allow_remote_access": False,
            "login_url": "/voila/templates/hensnb/static/no-token.html",
            "ws_ping_interval": _PING_INTERVAL,
            "ws_ping_timeout": _PING_TIMEOUT,
        },
    }
    page = {
        "template": "hensnb",
        "allow_template_override": "NO",  # or the address could name a template to load
        "allow_theme_override": "NO",
        "multi_kernel_manager_class": PageKernels,
    }
    kernels = {
        # A kernel has ports of its own, on which anyone could otherwise read what it sends.
        "transport_encryption": "required",
        "cull_idle_timeout": _AFTER_PAGE,  # without one, Jupyter never asks `PageKernels`
        "cull_interval": 1,
    }
    return Config(Voila=Config(voila), VoilaConfiguration=Config(page), PageKernels=Config(kernels))


def _cookie_secret() -> bytes:
    """Return the key that signs the cookie which a browser gets for the token.

    It is kept, as Jupyter keeps its own, so that an open page is let in again after a restart.
    """
    path = platformdirs.user_state_path("hensnb") / "cookie-secret"
    with suppress(OSError):
        if len(secret := path.read_bytes()) == _SECRET_BYTES:
            return secret
    secret = secrets.token_bytes(_SECRET_BYTES)
    with suppress(InputError):  # after a restart, the browser then needs the new token
        write_atomically(path, secret, private=True)
    return secret


def _open_in_browser(address: str, scratch: Path) -> None:
    """Open a private page that leads on to the address, as Jupyter does.

    The address itself would stand in the browser's command line, which other users can read.
    """
    link = html.escape(address)
    page = (
        f'<!DOCTYPE html><meta http-equiv="refresh" content="0;url={link}">'
        f'<title>hensnb</title><a href="{link}">Open the explorer</a>'
    )
    path = write_atomically(scratch / "open.html", page, private=True)
    # Some browsers do not return until they are closed.
    threading.Thread(target=webbrowser.open_new_tab, args=[path.as_uri()], daemon=True).start()


def _write_notebook(scratch: Path, folder: Path) -> Path:
    """Write the notebook of one cell, a kernel that is this very Python, and the page."""
    code = "from hensnb.plots import use_style\nfrom hensnb.app import Explorer\n"
    code += f"use_style()\nExplorer({str(folder)!r})"
    kernel = {"name": "hensnb", "display_name": "hensnb", "language": "python"}
    notebook = nbformat.v4.new_notebook(
        cells=[nbformat.v4.new_code_cell(code)], metadata={"kernelspec": kernel, "title": "hensnb"}
    )
    argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}", "--quiet"]
    specification = {**kernel, "argv": argv, "metadata": {"supported_encryption": ["curve"]}}
    # Voilà serves files from beside its notebook, so that gets a folder with nothing else in it.
    files = {
        "page/hensnb.ipynb": nbformat.writes(notebook),
        "jupyter/kernels/hensnb/kernel.json": json.dumps(specification),
        "jupyter/voila/templates/hensnb/conf.json": json.dumps({"base_template": "lab"}),
        "jupyter/voila/templates/hensnb/index.html.j2": _TEMPLATE,
        "jupyter/voila/templates/hensnb/static/no-token.html": _NO_TOKEN,
    }
    for name, text in files.items():
        write_atomically(scratch / name, text)
    return scratch / "page" / "hensnb.ipynb"


class PageKernels(AsyncMappingKernelManager):
    """Keeps a kernel only as long as its page.

    Jupyter's own rule waits for a kernel to fall silent, which one that searches never does.
    """

    def __init__(self, **settings: object) -> None:
        super().__init__(**settings)
        self._pages: Counter[str] = Counter()
        #: For each kernel, the time at which it is ended unless a page is connected.
        self._deadlines: dict[str, float] = {}

    def notify_connect(self, kernel_id: str) -> None:
        super().notify_connect(kernel_id)
        self._pages[kernel_id] += 1

    def notify_disconnect(self, kernel_id: str) -> None:
        super().notify_disconnect(kernel_id)
        self._pages[kernel_id] -= 1
        self._deadlines[kernel_id] = time.monotonic() + _AFTER_PAGE

    async def cull_kernel_if_idle(self, kernel_id: str) -> None:
        now = time.monotonic()
        deadline = self._deadlines.setdefault(kernel_id, now + _BEFORE_PAGE)
        if self._pages[kernel_id] <= 0 and now > deadline:
            del self._deadlines[kernel_id]
            await self.shutdown_kernel(kernel_id, now=True)

    async def shutdown_all(self, now: bool = True) -> None:  # type: ignore[override]
        """End the kernels at once. Their work is saved, and a busy one would hold the server up."""
        await super().shutdown_all(now=True)
