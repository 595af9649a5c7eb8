"""Download a wheel of every dependency for Windows and for both kinds of Mac: `make test-wheels`.

Pip judges a requirement's markers by the machine that it runs on, so uv chooses the versions.
"""

import os
import subprocess
import sys
import tempfile

#: For each system, uv's name for it, pip's name, and the versions of Python.
SYSTEMS = [
    ("x86_64-pc-windows-msvc", "win_amd64", ("3.11", "3.12", "3.13", "3.14")),
    ("aarch64-apple-darwin", "macosx_13_0_arm64", ("3.11", "3.12", "3.13", "3.14")),
    ("x86_64-apple-darwin", "macosx_13_0_x86_64", ("3.11", "3.12", "3.13")),
]

if __name__ == "__main__":
    os.environ["MACOSX_DEPLOYMENT_TARGET"] = "13.0"
    for system, platform, versions in SYSTEMS:
        for version in versions:
            with tempfile.TemporaryDirectory() as folder:
                pins = f"{folder}/pins.txt"
                common = ["--quiet", "--only-binary=:all:", f"--python-version={version}"]
                choose = ["uv", "pip", "compile", "pyproject.toml", f"--python-platform={system}"]
                download = ["pip", "download", "--no-deps", f"--platform={platform}"]
                for command in ([*choose, "-o", pins], [*download, "-r", pins, "-d", folder]):
                    subprocess.run([sys.executable, "-m", *command, *common], check=True)
                print(f"{platform}, Python {version}: {len(os.listdir(folder)) - 1} wheels")
