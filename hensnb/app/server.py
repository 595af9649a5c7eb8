"""The server of ``hensnb app``: Voilà, with a kernel that lasts only as long as its page."""

import shutil
import time
from contextlib import suppress
from typing import Any

import psutil
from jupyter_core.utils import ensure_async
from tornado.ioloop import PeriodicCallback
from voila.app import Voila

#: The milliseconds between two pings of a page, and without an answer before it counts as gone.
PING_INTERVAL, PING_TIMEOUT = 5_000, 25_000
#: The seconds for which a kernel is kept after its page has gone, and before a page first connects.
_AFTER_PAGE, _BEFORE_PAGE = 15, 300


class AppServer(Voila):
    def listen(self) -> None:
        #: For each kernel, the time at which it is ended unless a page is connected.
        self._deadlines: dict[str, float] = {}
        # Waking each second also lets Ctrl-C through on Windows, where an idle loop misses it.
        PeriodicCallback(self._end_unused_kernels, 1000).start()
        super().listen()

    async def _end_unused_kernels(self) -> None:
        """Voilà's own culling waits for a kernel to be idle, which one that searches never is."""
        manager: Any = self.kernel_manager
        now = time.monotonic()
        for kernel in manager.list_kernel_ids():
            with suppress(Exception):  # it is still starting, or has just ended
                if manager.kernel_model(kernel)["connections"]:
                    self._deadlines[kernel] = now + _AFTER_PAGE
                elif now > self._deadlines.setdefault(kernel, now + _BEFORE_PAGE):
                    del self._deadlines[kernel]
                    await ensure_async(manager.shutdown_kernel(kernel, now=True))

    def stop(self) -> None:
        """End the kernels at once. Their work is saved, and a vanished page could hold one up."""
        kernels = psutil.Process().children(recursive=True)
        own = []
        for process in kernels:
            with suppress(psutil.Error):  # a browser that Voilà has opened is a child too
                if "ipykernel_launcher" in process.cmdline():
                    own += [process, *process.children(recursive=True)]
        for process in own:
            with suppress(psutil.Error):
                process.kill()
        psutil.wait_procs(own, timeout=2)
        shutil.rmtree(self.connection_dir, ignore_errors=True)
