"""A kernel never runs from a cache that is older than any source that it uses."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import hensnb

#: A kernel that calls one in another folder, which holds a constant from a third file.
FILES = {
    "core/probe.py": "FACTOR = 2\n",
    "flow/probe.py": """
from hensnb.core import probe
from hensnb.runtime.compiling import kernel
FACTOR = probe.FACTOR
@kernel
def inner(x):
    return FACTOR * x
""",
    "search/kernels/probe.py": """
from hensnb.flow.probe import inner
from hensnb.runtime.compiling import kernel
@kernel
def outer(x):
    return inner(x) + 1
""",
}
CALL = "from hensnb.search.kernels.probe import outer as f; print(f(10), len(f.stats.cache_hits))"


@pytest.mark.slow
def test_a_kernel_is_compiled_again_exactly_when_a_file_that_it_imports_changes(tmp_path):
    package = tmp_path / "hensnb"
    shutil.copytree(Path(hensnb.__file__).parent, package, ignore=shutil.ignore_patterns("*cache*"))
    for name, text in FILES.items():
        (package / name).write_text(text)

    def value_and_cache_hits():
        printed = subprocess.check_output([sys.executable, "-B", "-c", CALL], cwd=tmp_path)
        return tuple(map(int, printed.split()))

    assert value_and_cache_hits() == (21, 0)
    (package / "plots" / "style.py").write_text("")
    assert value_and_cache_hits() == (21, 1)
    (package / "core" / "probe.py").write_text("FACTOR = 3\n")
    assert value_and_cache_hits() == (31, 0)
