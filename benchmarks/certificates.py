"""Make, check and time the certificates of the closed benchmarks.

python -m benchmarks.certificates [make] [check] [overhead]
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

import pandas as pd

import hensnb as hn
from benchmarks.common import RESULTS, read, write
from hensnb.bounds import checker
from hensnb.bounds.blocks import EFFORT
from hensnb.bounds.certificate import Claim, Evidence, claim_of, write_certificate
from hensnb.bounds.sections import sections
from hensnb.core.instance import Instance
from hensnb.matching.warmup import warm_up
from hensnb.search.branch_and_cut import BranchAndCut, Verdict

NETWORKS, CERTIFICATES = Path("data/networks"), Path("data/certificates")
#: Proofs of a second or more, and yet short enough to repeat.
TIMED = ("balanced12", "unbalanced15", "balanced12_random2")


def closed() -> dict[str, int]:
    """Return the count of each stored network that is optimal."""
    stored = {
        name: json.loads((NETWORKS / f"{name}.json").read_text()) for name in hn.suite("benchmarks")
    }
    return {name: network["matches"] for name, network in stored.items() if network["optimal"]}


def prove(instance: Instance, count: int, path: Path | None) -> float:
    """Rule out fewer than ``count`` matches as `auto` does, on one core. Returns the seconds."""
    warm_up("auto")
    start, claim = time.perf_counter(), Claim(instance.least_matches, "streams")
    for effort in (EFFORT // 16, EFFORT):
        if claim.bound < count:
            found = sections(instance, effort)
            claim = max(claim, claim_of(found), key=lambda claim: claim.bound)
    prover = BranchAndCut(instance, found) if claim.bound < count else None
    for most in range(claim.bound, count):
        assert prover
        prover.ask(most, logged=path is not None)
        if (verdict := prover.step(sys.maxsize)) is not Verdict.EXHAUSTED:
            raise RuntimeError(f"{instance.name}: asking for {most} matches ended as {verdict}.")
        claim = prover.log.claim(most + 1) if prover.log else claim
    if path:
        write_certificate(instance, "matches", Evidence.of(claim), path)
    return time.perf_counter() - start


def checked(name: str) -> float:
    """Have the checker prove a stored network optimal. Returns the seconds."""
    instance, network = hn.load(name), json.loads((NETWORKS / f"{name}.json").read_text())
    start, heats = time.perf_counter(), (instance.supply.tolist(), instance.demand.tolist())
    verdict = checker.check(*heats, network, CERTIFICATES / f"{name}.gz")
    if not verdict["optimal"] or verdict["forbidden"] or verdict["required"]:
        raise checker.Rejected(f"{name} is not proved optimal: {verdict}")
    return time.perf_counter() - start


def make() -> None:
    """Make each certificate that is missing, so that an interrupted run resumes."""
    is_there = (RESULTS / "certificates.csv").exists()
    rows: dict[str, Any] = (
        {r["instance"]: r for r in read("certificates").to_dict("records")} if is_there else {}
    )
    for name, count in closed().items():
        if name not in rows or not (CERTIFICATES / f"{name}.gz").exists():
            seconds = prove(hn.load(name), count, path := CERTIFICATES / f"{name}.gz")
            rows[name] = {"instance": name, "matches": count, "proof_seconds": seconds}
            rows[name] |= {"check_seconds": checked(name), "bytes": path.stat().st_size}
            table = pd.DataFrame(rows.values())
            write(
                "certificates",
                table.drop(columns=["version", "libraries", "hardware"], errors="ignore"),
            )
            print(rows[name], flush=True)


def check() -> None:
    for name, count in closed().items():
        print(f"{name}: {count} matches are optimal ({checked(name):.1f} s)", flush=True)


def overhead() -> None:
    """Time the very same proofs with and without a certificate, in turns."""
    rows = []
    for name in TIMED * 3:
        instance, count = hn.load(name), closed()[name]
        plain, logged = (prove(instance, count, path) for path in (None, Path("build/proof.gz")))
        rows.append({"instance": name, "plain_seconds": plain, "logged_seconds": logged})
    write("certificate-overhead", pd.DataFrame(rows))


def certificate_table() -> pd.DataFrame:
    """Return a row for each proof of over a second, and one for all the others."""
    runs, timed = read("certificates").set_index("instance"), read("certificate-overhead")
    extra = (timed.logged_seconds / timed.plain_seconds - 1).groupby(timed.instance).median()
    columns = ["proof_seconds", "check_seconds", "bytes"]
    is_long = (runs.proof_seconds > 1) | runs.index.isin(extra.index)
    table = runs.loc[is_long, columns].copy()
    table.loc[f"The other {(~is_long).sum()}, together"] = runs.loc[~is_long, columns].sum()
    shown = {
        "Proof (s)": table.proof_seconds.map("{:.1f}".format),
        "Check (s)": table.check_seconds.map("{:.1f}".format),
        "Size (kB)": (table.bytes / 1000).map("{:,.0f}".format),
        "Cost of logging": extra.map("{:+.0%}".format).reindex(table.index, fill_value=""),
    }
    return pd.DataFrame(shown).rename_axis("Instance").reset_index()


if __name__ == "__main__":
    for part in sys.argv[1:] or ["check"]:
        {"make": make, "check": check, "overhead": overhead}[part]()
