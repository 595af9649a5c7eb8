"""Start each notebook's kernel by forking a process that has already imported the libraries.

Importing them takes longer than most notebooks take to run. The package itself is not imported
beforehand, so each notebook still starts it from nothing.
"""

import multiprocessing
import os
import sys
import time
from importlib import import_module

_context = multiprocessing.get_context("forkserver")
_context.set_forkserver_preload(["kernel_libraries"])  # it is in tests/startup


def _run_kernel(arguments, env, cwd):
    os.setsid()
    os.chdir(cwd)
    os.environ.update(env)
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())
    import_module("ipykernel.kernelapp").launch_new_instance(arguments)


class ForkedKernel:
    """As much of `subprocess.Popen` as Jupyter needs to manage a kernel."""

    stdin = stdout = stderr = None

    def __init__(self, command, env, cwd=None, **_):
        arguments = command[command.index("-f") :]
        env = {**env, "JPY_PARENT_PID": "0"}
        self.process = _context.Process(target=_run_kernel, args=(arguments, env, cwd or "."))
        self.process.start()
        self.pid = self.process.pid
        # Jupyter ends a kernel by its process group, which must not be that of the tests.
        while os.getpgid(self.pid) != self.pid:
            time.sleep(0.005)

    def poll(self):
        return self.process.exitcode

    def wait(self):
        self.process.join()
        return self.process.exitcode

    def send_signal(self, number):
        os.kill(self.pid, number)
