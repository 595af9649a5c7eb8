"""The app and JupyterLab, started on loopback for a test."""

import os
import re
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil

#: The longest wait for any condition. It allows for a busy machine and a first compilation.
TIMEOUT_MS = int(os.environ.get("HENSNB_BROWSER_TIMEOUT_MS", 300_000))


def wait_until(condition):
    deadline = time.monotonic() + TIMEOUT_MS / 1000
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


class Server:
    """``origin`` is its bare address. For the app, ``url`` is the one that it has printed."""

    def __init__(self, arguments, folder, browser=None):
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.origin = f"http://127.0.0.1:{self.port}/"
        self.command = [sys.executable, "-m", *arguments, f"--port={self.port}"]
        self.folder, self.output = folder, folder / ".output"
        self.environment = os.environ | {
            "JUPYTER_CONFIG_DIR": str(folder / ".config"),
            "XDG_STATE_HOME": str(folder / ".state"),
            "HENSNB_SAVED_WORK": ".saved",
        }
        if browser:
            self.environment["BROWSER"] = browser
        else:
            self.command.append("--no-browser")

    def start(self):
        with self.output.open("w") as output:
            self.process = subprocess.Popen(
                self.command, cwd=self.folder, env=self.environment, stdout=output, stderr=output
            )

        def is_listening():
            assert self.process.poll() is None, self.output.read_text()
            with socket.socket() as probe:
                return probe.connect_ex(("127.0.0.1", self.port)) == 0

        wait_until(is_listening)

    @property
    def url(self):
        wait_until(lambda: "\n" in self.output.read_text())
        return re.search(r"http\S+", self.output.read_text().splitlines()[0])[0]

    @property
    def token(self):
        return self.url.partition("?token=")[2]

    def stop(self):
        self.process.terminate()
        self.process.wait(TIMEOUT_MS / 1000)

    def kernels(self):
        found = []
        for child in psutil.Process(self.process.pid).children():
            with suppress(psutil.NoSuchProcess):
                if "ipykernel_launcher" in child.cmdline():
                    found.append(child)
        return found


@contextmanager
def serving(arguments, folder, browser=None):
    server = Server(arguments, folder, browser)
    server.start()
    try:
        yield server
    finally:
        server.stop()


def have_ended(processes):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.status() != psutil.STATUS_ZOMBIE:
                return False
    return True
