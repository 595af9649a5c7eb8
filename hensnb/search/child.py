"""Run one job in a process that can be stopped at any moment and never outlives its parent.

A MILP solver may not look at its clock, or at Ctrl-C, for many seconds. The child is a fresh
interpreter, so it starts the same way on every system and never imports the user's script.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

#: A job gets a function with which to send messages to the parent.
Job = Callable[[Callable[[Any], None]], None]

_START = "import sys; sys.path[:] = sys.argv[1:]; from hensnb.search.child import serve; serve()"


class Child:
    """A running job. Its messages arrive in ``messages``, then None when it has ended."""

    def __init__(self, job: Job) -> None:
        self.messages: queue.Queue[Any] = queue.Queue()
        self._process = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C is for the parent to handle
        )
        self._talker = threading.Thread(target=self._talk, args=(job,), daemon=True)
        self._talker.start()

    def _talk(self, job: Job) -> None:
        assert self._process.stdin and self._process.stdout
        try:
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                pickle.dump(job, self._process.stdin)
                self._process.stdin.flush()
                while True:
                    self.messages.put(pickle.load(self._process.stdout))
        finally:
            self.messages.put(None)

    def failed(self) -> bool:
        """Tell, once the job has ended, whether it ended badly."""
        return self._process.wait() != 0

    def stop(self) -> None:
        """End the job now."""
        self._process.kill()
        self._talker.join()
        with suppress(OSError):
            self._process.communicate()


def serve() -> None:
    """The child's side: read the job and run it, for as long as the parent's pipe is open."""
    channel = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # solvers print from C
    job = pickle.load(sys.stdin.buffer)

    def follow_parent() -> None:
        os.read(0, 1)
        os._exit(1)

    def send(message: Any) -> None:
        pickle.dump(message, channel)
        channel.flush()

    threading.Thread(target=follow_parent, daemon=True).start()
    job(send)
    os._exit(0)  # the thread above is still reading
