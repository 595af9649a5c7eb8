"""Download a wheel of every library that `make` installs, for each system: `make test-wheels`.

Pip judges a requirement's markers by the machine that it runs on, so uv reads those of the pins.
"""

import os
import subprocess
import sys
import tempfile

MANYLINUX = ["manylinux2014", *(f"manylinux_2_{minor}" for minor in range(17, 29))]
LINUX_X86 = [f"{tag}_x86_64" for tag in MANYLINUX]
LINUX_ARM = [f"{tag}_aarch64" for tag in MANYLINUX]
#: For each system, uv's name for it, pip's names, and the versions of Python.
SYSTEMS = [
    ("x86_64-manylinux_2_28", LINUX_X86, ("3.11", "3.12", "3.13", "3.14")),
    ("aarch64-manylinux_2_28", LINUX_ARM, ("3.11", "3.12", "3.13", "3.14")),
    ("x86_64-pc-windows-msvc", ["win_amd64"], ("3.11", "3.12", "3.13", "3.14")),
    ("aarch64-apple-darwin", ["macosx_13_0_arm64"], ("3.11", "3.12", "3.13", "3.14")),
    ("x86_64-apple-darwin", ["macosx_13_0_x86_64"], ("3.11", "3.12", "3.13")),
]

if __name__ == "__main__":
    os.environ["MACOSX_DEPLOYMENT_TARGET"] = "13.0"
    for system, platforms, versions in SYSTEMS:
        for version in versions:
            with tempfile.TemporaryDirectory() as folder:
                pins = f"{folder}/pins.txt"
                common = ["--quiet", "--only-binary=:all:", f"--python-version={version}"]
                choose = ["uv", "pip", "compile", "pyproject.toml", f"--python-platform={system}"]
                choose += ["--constraint=constraints.txt"]
                download = ["pip", "download", "--no-deps"]
                download += [f"--platform={platform}" for platform in platforms]
                for command in ([*choose, "-o", pins], [*download, "-r", pins, "-d", folder]):
                    subprocess.run([sys.executable, "-m", *command, *common], check=True)
                print(f"{system}, Python {version}: {len(os.listdir(folder)) - 1} wheels")
