"""Make, check and time the certificates of the closed benchmarks.

python -m benchmarks.certificates [make] [check] [overhead]
"""

import shutil
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import takewhile
from pathlib import Path
from typing import Any

import pandas as pd

import hensnb as hn
from benchmarks.common import LARGE_CERTIFICATES, RESULTS, long_runs, read, stored_network, write
from hensnb.bounds import checker
from hensnb.bounds.certificate import Evidence, claim_of, write_certificate
from hensnb.bounds.sections import EFFORT, best_bound, sections
from hensnb.core.instance import Instance
from hensnb.core.proof import every_stream
from hensnb.matching.incumbent import Incumbent
from hensnb.matching.shared_proof import SharedProof
from hensnb.matching.supervision import warm_up
from hensnb.runtime.clock import Clock
from hensnb.runtime.machine import provenance

CERTIFICATES = Path("data/certificates")
#: Proofs of a second or more, and yet short enough to repeat.
TIMED = ("balanced12_random0", "balanced12_random1", "unbalanced17_random1")
#: The smallest certificates are committed, up to this many bytes in all.
KEPT_BYTES = 15_000_000


def closed() -> dict[str, int]:
    """Return the count of each stored network that is optimal."""
    stored = {name: stored_network(name) for name in hn.suite("benchmarks")}
    return {name: network["matches"] for name, network in stored.items() if network["optimal"]}


def prove(instance: Instance, count: int, path: Path | None, threads: int = 1) -> float:
    """Rule out fewer than ``count`` matches as `auto` does, with no search. Returns the seconds."""
    warm_up("auto")
    clock = Clock()
    incumbent = Incumbent([(0, 0)] * count, every_stream(instance), clock)  # only its size counts
    for effort in (EFFORT // 16, EFFORT):
        found = sections(instance, effort)
        incumbent.offer_bound(best_bound(found), claim_of(found))
        if not incumbent.running:
            break
    proof = SharedProof(instance, found, incumbent, print, path is not None, None)

    def work(seed: int) -> None:
        for done in takewhile(lambda _: incumbent.running, proof.work(seed)):
            if not done:
                time.sleep(0.001)

    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(work, range(threads * incumbent.running)))
    if incumbent.bound.value < count:
        raise RuntimeError(f"{instance.name}: the proof ended at {incumbent.bound.value} matches.")
    if path:
        write_certificate(instance, "matches", Evidence.of(incumbent.claim), path)
    return clock.elapsed


def certificate_of(name: str) -> Path:
    """Return the committed certificate, or else the place of one that is too large for that."""
    return next(CERTIFICATES.glob(f"{name}.*"), LARGE_CERTIFICATES / f"{name}.bz2")


def too_large() -> set[str]:
    """Return the instances whose certificates do not fit beside the smaller ones in data/."""
    sizes = read("certificates").set_index("instance").bytes.sort_values()
    return set(sizes.index[sizes.cumsum() > KEPT_BYTES])


def checked(name: str) -> float:
    """Have the checker prove a stored network optimal. Returns the seconds."""
    instance, network = hn.load(name), stored_network(name)
    start, heats = time.perf_counter(), (instance.supply.tolist(), instance.demand.tolist())
    verdict = checker.check(*heats, network, certificate_of(name))
    if not verdict["optimal"] or verdict["forbidden"] or verdict["required"]:
        raise checker.Rejected(f"{name} is not proved optimal: {verdict}")
    return time.perf_counter() - start


def make() -> None:
    """Make each certificate that is missing, so that an interrupted run resumes."""
    is_there = (RESULTS / "certificates.csv").exists()
    rows: dict[str, Any] = (
        {r["instance"]: r for r in read("certificates").to_dict("records")} if is_there else {}
    )
    long = long_runs().query("optimal").seconds
    for name, count in closed().items():
        path = certificate_of(name)
        if name in rows and path.exists():
            continue
        is_from_long_run = name in long and path.exists()
        rows[name] = {
            "instance": name,
            "matches": count,
            "cores": 2 if is_from_long_run else 1,
            "proof_seconds": long[name] if is_from_long_run else prove(hn.load(name), count, path),
            "check_seconds": checked(name),
            "bytes": path.stat().st_size,
            **provenance(),
        }
        write("certificates", pd.DataFrame(rows.values()))
        print(rows[name], flush=True)
    for name in closed().keys() - too_large():
        shutil.move(path := certificate_of(name), CERTIFICATES / path.name)


def check() -> None:
    """Check every certificate at hand. Only those that are too large to commit may be missing."""
    may_be_missing = too_large()
    for name, count in closed().items():
        if (path := certificate_of(name)).exists() or name not in may_be_missing:
            print(f"{name}: {count} matches are optimal ({checked(name):.1f} s)", flush=True)
        else:
            print(
                f"{name}: not checked. Its certificate is too large to commit, so make it with\n"
                f"    hensnb solve {name} --time-limit 7200 --certificate {path}"
            )


def overhead() -> None:
    """Time the very same proofs with and without a certificate, and then on two cores."""
    rows = []
    for name in TIMED * 3:
        instance, count = hn.load(name), closed()[name]
        plain, logged = (prove(instance, count, path) for path in (None, Path("build/proof.gz")))
        rows.append({"instance": name, "plain_seconds": plain, "logged_seconds": logged})
        rows[-1]["two_core_seconds"] = prove(instance, count, None, threads=2)
    write("certificate-overhead", pd.DataFrame(rows))


def certificate_table() -> pd.DataFrame:
    """Return a row for each proof of over a second, and one for all the others."""
    runs, timed = read("certificates").set_index("instance"), read("certificate-overhead")
    extra = (timed.logged_seconds / timed.plain_seconds - 1).groupby(timed.instance).median()
    gain = (timed.plain_seconds / timed.two_core_seconds).groupby(timed.instance).median()
    columns = ["proof_seconds", "check_seconds", "bytes"]
    is_long = (runs.proof_seconds > 1) | runs.index.isin(extra.index)
    table = runs.loc[is_long, columns].copy()
    table.loc[f"The other {(~is_long).sum()}, together"] = runs.loc[~is_long, columns].sum()
    shown = {
        "Proof (s)": table.proof_seconds.map("{:.1f}".format),
        "Cores": runs.cores.astype(str).reindex(table.index, fill_value="1"),
        "Check (s)": table.check_seconds.map("{:.1f}".format),
        "Size (kB)": (table.bytes / 1000).map("{:,.0f}".format),
        "Cost of logging": extra.map("{:+.0%}".format).reindex(table.index, fill_value=""),
        "Speed on two cores": gain.map("{:.1f}×".format).reindex(table.index, fill_value=""),
    }
    return pd.DataFrame(shown).rename_axis("Instance").reset_index()


if __name__ == "__main__":
    for part in sys.argv[1:] or ["check"]:
        {"make": make, "check": check, "overhead": overhead}[part]()
