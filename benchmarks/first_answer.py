"""The README's example and a large report, each timed in turn with an earlier release."""

import io
import subprocess
import sys
import tarfile
import tempfile
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.common import read, write
from benchmarks.speed import python, seconds

#: The commit of release 1.1.0.
EARLIER = "6cf5cc5"
SEEDS = range(3)
EXAMPLE = """
problem = hn.read("data/examples/plant.csv", dt_min=10)
solution = hn.solve(problem, seed={seed})
network = hn.design(problem, seed={seed})
hn.plots.grid_diagram(network)
hn.report(network, "report.html")
print(network.count)
"""
#: The earlier release makes the design, so that both can open it. It has many splits.
LARGE_DESIGN = """
problem, moves = hn.load_problem("pinched-30x30-0"), 10_000
while (network := hn.design(problem, moves=moves, workers=1)).count > 175:
    moves = moves * 5 // 4
hn.save_design(network, {path!r})
"""
REPORT = """
network = hn.load_design({path!r})
hn.report(network, "report.html")
print(network.count)
"""


def unpacked(commit: str, folder: Path) -> Path:
    archive = subprocess.check_output(["git", "archive", commit])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    python(f"import compileall; compileall.compile_dir({str(folder / 'hensnb')!r}, quiet=1)")
    return folder


def timed(checkout: Path, seed: int, code: str) -> dict[str, float]:
    """Run some code in a new process. Each checkout and seed has a cache of kernels of its own."""
    start = f"import os; os.chdir({str(checkout)!r}); import hensnb as hn\n"
    run = partial(python, start + code, NUMBA_CACHE_DIR=str(checkout / f"cache-{seed}"))
    printed: list[str] = []
    took = seconds(lambda: printed.append(run()))
    return {"seconds": took, "exchangers": int(printed[0] or 0)}


def main(folder: Path, commit: str) -> None:
    releases = {
        "earlier": unpacked(EARLIER, folder / "earlier"),
        "this": unpacked(commit, folder / "this"),
    }
    path = str(folder / "large.json")
    rows = []
    for seed in SEEDS:
        jobs = {
            "The README's example, with nothing compiled": EXAMPLE.format(seed=seed),
            "The README's example, with the kernels compiled": EXAMPLE.format(seed=seed),
            "A report on a large design": REPORT.format(path=path),
        }
        for work, code in jobs.items():
            if path in code and not Path(path).exists():
                timed(releases["earlier"], seed, LARGE_DESIGN.format(path=path))
            for release, checkout in releases.items():
                rows.append({"work": work, "release": release} | timed(checkout, seed, code))
                print(*rows[-1].values(), flush=True)
    write("first-answer", pd.DataFrame(rows))


def first_answer_table() -> pd.DataFrame:
    runs = read("first-answer")
    this, earlier = (
        runs[runs.release == release].set_index("work") for release in ("this", "earlier")
    )

    def medians(values: pd.Series, form: str) -> pd.Series:
        return values.groupby("work", sort=False).median().map(form.format)

    columns = {
        "Seconds": medians(this.seconds, "{:.1f}"),
        "In 1.1.0": medians(earlier.seconds, "{:.1f}"),
        "Ratio": medians(this.seconds / earlier.seconds, "{:.2f}"),
        "Exchangers": medians(this.exchangers, "{:.0f}"),
        "In 1.1.0 ": medians(earlier.exchangers, "{:.0f}"),
    }
    return pd.DataFrame(columns).rename_axis("Work").reset_index()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name), sys.argv[1] if sys.argv[1:] else "HEAD")
