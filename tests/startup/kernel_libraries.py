"""What every notebook imports. The process that kernels are forked from imports it once."""

import gc
import os
from importlib import import_module

os.environ["MPLBACKEND"] = "module://matplotlib_inline.backend_inline"  # as a kernel sets it
for name in ("ipykernel.kernelapp", "ipykernel.debugger", "cvxpy", "pandas.io.formats.style"):
    import_module(name)
import_module("seaborn")
import_module("pandas").options.display.max_columns = 20  # its default inside a kernel
import_module("numba.core.registry").cpu_target.target_context.refresh()
gc.freeze()
