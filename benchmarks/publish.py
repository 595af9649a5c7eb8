"""Store the best networks, and rewrite the measured figures in the docs from data/results."""

import math
import re
import textwrap
from pathlib import Path

import pandas as pd

import hensnb as hn
from benchmarks.alternatives import hundred_networks_table, optimal_networks_table
from benchmarks.certificates import certificate_table
from benchmarks.changed import changed_table
from benchmarks.common import (
    NETWORKS,
    RESULTS,
    STORE,
    best_runs,
    left_open,
    long_runs,
    read,
    reference,
    stored_network,
)
from benchmarks.design_tables import (
    cost_table,
    designs_headline,
    hard_table,
    large_table,
    summary_table,
)
from benchmarks.existing_tables import existing_table, retrofit_table
from benchmarks.first_answer import first_answer_table
from benchmarks.utilities import glide_table
from hensnb.io.documents import write_lines
from hensnb.io.table_formats import markdown_of
from hensnb.methods import PAPER_HEURISTICS
from hensnb.runtime.files import write_atomically
from hensnb.studies.store import Store

LITERATURE, LARGE = hn.suite("literature"), hn.suite("large_scale")


def store_networks() -> None:
    """Replace each stored network by that of the best run, unless the stored one is better."""
    runs = [r for r in Store(STORE).records() if r["method"] == "auto" and r["solution"]]
    runs.sort(
        key=lambda r: (
            r["solution"]["matches"],
            -r["solution"]["lower_bound"],
            -r["time_limit"] * r["cores"],
        )
    )
    prints = {name: hn.load(name).fingerprint for name in hn.suite("benchmarks")}
    for name in prints:
        run = next((r for r in runs if prints.get(r["instance"]) == prints[name]), None)  # twins
        if run is None:  # the search has not been measured again
            continue
        old, new = stored_network(name), run["solution"]
        if (old["matches"], -old["lower_bound"]) < (new["matches"], -new["lower_bound"]):
            continue
        flags = f"--time-limit {run['time_limit']:g} --seed {run['seed']} --workers {run['cores']}"
        command = f"hensnb solve {name} {flags}"
        origin = {**run["origin"], "command": command, "seed": run["seed"]}
        write_lines({**new, "origin": origin}, "pairs", NETWORKS / f"{name}.json")


def spans(lower: pd.Series, upper: pd.Series) -> pd.Series:
    """Return '28' where a bound meets its count, '26–28' where not, and a dash for no network."""
    texts = [
        "–" if pd.isna(b) else f"{b:.0f}" if a == b else f"{a:.0f}–{b:.0f}"
        for a, b in zip(lower, upper, strict=True)
    ]
    return pd.Series(texts, lower.index)


def bounds_table() -> pd.DataFrame:
    best = best_runs()
    known, minute = reference("best_known").loc[best.index], read("minute").set_index("instance")
    plain = read("highs").set_index("instance")
    table = pd.DataFrame(
        {
            "2018": spans(known.lower_2018, known.upper_2018),
            "Later work": spans(known.lower, known.upper),
            "hensnb, best": spans(best.lower_bound, best.matches),
            "hensnb at 60 s": spans(minute.lower_bound, minute.matches),
            "Plain HiGHS at 60 s": spans(plain.lower_bound, plain.matches),
        }
    ).loc[best.index]
    return table.rename_axis("Instance").reset_index()


def seeds_table() -> pd.DataFrame:
    runs = pd.concat([read("minute"), read("seeds")]).groupby("instance")
    long = long_runs()
    table = pd.DataFrame(
        {
            "Count: best": runs.matches.min(),
            "median": runs.matches.median().astype(int),
            "worst": runs.matches.max(),
            "Bound: median": runs.lower_bound.median().astype(int),
            "worst ": runs.lower_bound.min(),
            "Seeds that prove it": runs.optimal.sum(),
            "Long run": spans(long.lower_bound, long.matches),
            "Its minutes": (long.seconds / 60).map("{:.0f}".format),
        }
    )
    return table.loc[left_open()].fillna("").rename_axis("Instance").reset_index()


def headline_table() -> pd.DataFrame:
    minute, paper = read("minute").set_index("instance"), reference("heuristic_matches")
    known, large = reference("best_known"), reference("large_scale")
    small = known.loc[LITERATURE]
    heuristic = large[["FLPR", "WFG", "SS"]].min(axis=1)
    rows = [
        (
            "Matches on the 48 instances of up to 40 streams",
            paper["LHM-LP"].sum(),
            small.upper.sum(),
            minute.matches[LITERATURE].sum(),
        ),
        (
            "Of those, proved optimal",
            "–",
            (small.lower == small.upper).sum(),
            minute.optimal[LITERATURE].sum(),
        ),
        *(
            (
                f"Matches on {name} (160 streams)",
                heuristic[name],
                known.upper[name],
                minute.matches[name],
            )
            for name in LARGE
        ),
    ]
    return pd.DataFrame(
        rows, columns=["", "Paper's best heuristic", "Best known before", "hensnb, 60 s, 2 cores"]
    )


def median_runs() -> pd.DataFrame:
    """Return the median count of the 60 s runs on each of the 48, and whether most proved it."""
    runs = pd.concat([read("minute"), read("seeds")]).groupby("instance")
    medians = runs[["matches", "optimal"]].median().loc[LITERATURE]
    return medians.assign(optimal=medians.optimal > 0.5)


def proofs_headline() -> str:
    """Return the README's sentences on the other seeds and the long runs."""
    medians, best = median_runs(), best_runs().loc[LITERATURE]
    is_closed = best.matches == best.lower_bound
    newly_closed = is_closed[is_closed.index.isin(left_open())].sum()
    minutes = math.ceil(long_runs().query("optimal").seconds.max() / 60)
    return (
        f"With the median of three seeds, the counts on the 48 add up to "
        f"{medians.matches.sum():.0f}, and {medians.optimal.sum()} are proved. Runs of up to "
        f"{minutes} minutes prove {is_closed.sum()} of the 48, among them {newly_closed} that the "
        "literature had left open."
    )


def search_table() -> pd.DataFrame:
    minute, plain = read("minute").set_index("instance"), read("highs").set_index("instance")
    known, medians, best = reference("best_known"), median_runs(), best_runs()
    change = minute.matches - known.upper
    furman = minute.loc[hn.suite("furman_sahinidis")]
    second = read("second").groupby("seed").matches.sum()
    rows = {
        "All 51, 60 s: matches in all": f"{minute.matches.sum()} (best known: {known.upper.sum()})",
        "All 51, 60 s: counts against the best known": (
            f"{(change < 0).sum()} better, {(change > 0).sum()} worse"
        ),
        "All 51, 60 s: counts against plain HiGHS": (
            f"{(~(minute.matches >= plain.matches)).sum()} better, "
            f"{(minute.matches > plain.matches).sum()} worse"
        ),
        "All 51, 60 s: bounds against plain HiGHS": (
            f"{(~(minute.lower_bound <= plain.lower_bound)).sum()} better, "
            f"{(minute.lower_bound < plain.lower_bound).sum()} worse"
        ),
        "All 51, 60 s: longest run": f"{minute.seconds.max():.2f} s",
        "Furman-Sahinidis: proved optimal": (
            f"{furman.optimal.sum()} of {len(furman)}, the slowest in {furman.seconds.max():.1f} s"
        ),
        "The 48, 1 s: matches in all, with each of three seeds": ", ".join(map(str, second)),
        "The 48, 60 s: matches in all, with the median seed": f"{medians.matches.sum():.0f}",
        "The 48, 60 s: proved optimal by most seeds": medians.optimal.sum(),
        "The 48: proved optimal by any seed or long run": (best.matches == best.lower_bound).sum(),
        "Time of all the long runs": f"{read('long').seconds.sum() / 60:.0f} minutes",
    }
    big = read("five-hundred").set_index(["method", "instance"])
    for name, row in big.loc["auto"].iterrows():
        greedy = big.matches["ss", name]
        beside = f"{row.matches} against SS's {greedy} ({row.matches / greedy - 1:.1%})"
        rows[f"{name}, 60 s: matches, and peak memory"] = f"{beside}, {row.peak_mb:.0f} MB"
    return pd.DataFrame(rows.items(), columns=["Measurement", "Result"])


def heuristics_table() -> pd.DataFrame:
    runs, paper = (
        read("heuristics").set_index(["method", "instance"]),
        reference("heuristic_matches"),
    )
    paper_large = reference("large_scale").loc[LARGE]
    rows = []
    for method in PAPER_HEURISTICS:
        small, large = runs.loc[method].loc[LITERATURE], runs.loc[method].loc[LARGE]
        counts = ", ".join("–" if pd.isna(count) else f"{count:.0f}" for count in large.matches)
        slowest = f"{large.seconds.max():.2f}" if large.matches.notna().any() else "over 60"
        rows.append(
            (
                method.upper(),
                f"{small.matches.sum():.0f}",
                paper[method.upper()].sum(),
                f"{small.seconds.sum():.2f}",
                counts,
                ", ".join(map(str, paper_large.get(method.upper(), ["–"]))),
                slowest,
            )
        )
    return pd.DataFrame(
        rows,
        columns=[
            "Method",
            "Total on the 48",
            "Paper's total",
            "Seconds for the 48",
            "At 160 streams",
            "Paper at 160",
            "Slowest at 160 (s)",
        ],
    )


def relaxations_table() -> pd.DataFrame:
    """Return the values of the LP relaxation that differ from the paper's."""
    ours, paper = read("big-m").set_index("instance"), reference("big_m")
    rows = []
    for name in ours.index:
        for rule in ("simple", "GTA97", "MHG"):
            value, printed = (table.loc[name, f"relaxation_{rule}"] for table in (ours, paper))
            if abs(value - printed) > 0.01:
                rows.append((name, rule, f"{value:.2f}", f"{printed:.2f}"))
    return pd.DataFrame(rows, columns=["Instance", "Big-M rule", "hensnb", "Paper"])


def scale_table() -> pd.DataFrame:
    runs = read("scale")
    runs["cell"] = [
        row.status
        if pd.isna(row.matches)
        else f"{row.matches:.0f} in {row.seconds:.2g} s, {row.peak_mb:.0f} MB"
        for row in runs.itertuples()
    ]
    table = runs.pivot(index="method", columns="streams", values="cell").loc[runs.method.unique()]
    return table.rename(columns="{:,} streams".format).rename_axis("Method").reset_index()


def machine_table() -> pd.DataFrame:
    keys = ["version", "libraries", "hardware"]
    files = sorted(path.stem for path in RESULTS.glob("*.csv"))
    origins = pd.concat(read(name)[keys].drop_duplicates().assign(runs=name) for name in files)
    return origins.groupby(keys).runs.agg(", ".join).reset_index()


def limits_table() -> pd.DataFrame:
    runs = read("limits").assign(late=lambda runs: runs.seconds - runs.limit)
    rows = []
    for (case, limit), own in runs.groupby(["case", "limit"], sort=False):
        worst = own.loc[own.late.idxmax()]
        notice = f"; it estimated {worst.announced:.0f} s" if worst.announced > limit else ""
        memory = "–" if pd.isna(worst.peak_mb) else f"{own.peak_mb.max() / 1024:.1f} GB"
        when = f"{limit:g} s" if limit else "–"
        rows.append((case, when, f"{worst.seconds:.2f} s ({worst.method}){notice}", memory))
    return pd.DataFrame(rows, columns=["Case", "Limit, or Ctrl-C at", "Longest run", "Peak memory"])


def speed_table() -> pd.DataFrame:
    runs = read("speed")
    results = [
        f"{value:,.0f} {unit}" if value >= 100 else f"{value:.3g} {unit}"
        for value, unit in zip(runs.value, runs.unit, strict=True)
    ]
    return pd.DataFrame({"Measurement": runs.measurement, "Result": results})


def filled(path: str, **parts: pd.DataFrame | str) -> str:
    """Return a page with each table or paragraph between ``<!-- name -->`` and ``<!-- end -->``."""
    text = Path(path).read_text(encoding="utf-8")
    for name, part in parts.items():
        before, _, after = re.split(
            rf"(?s)(?<=<!-- {name} -->\n)(.*?)(?=<!-- end -->)", text, maxsplit=1
        )
        markdown = textwrap.fill(part, 100) if isinstance(part, str) else markdown_of(part)
        text = f"{before}{markdown}\n{after}"
    return text


def pages() -> dict[str, str]:
    """Return the text of each page that shows measurements, by its path."""
    readme = filled(
        "README.md",
        headline=headline_table(),
        headline_proofs=proofs_headline(),
        headline_designs=designs_headline(),
    )
    results = filled(
        "docs/results.md",
        machine=machine_table(),
        search=search_table(),
        bounds=bounds_table(),
        seeds=seeds_table(),
        certificates=certificate_table(),
        changed=changed_table(),
        heuristics=heuristics_table(),
        relaxations=relaxations_table(),
        scale=scale_table(),
        limits=limits_table(),
        design=summary_table(),
        costs=cost_table(),
        large_designs=large_table(),
        hard_designs=hard_table(),
        glides=glide_table(),
        first_answer=first_answer_table(),
        retrofits=retrofit_table(),
        existing=existing_table(),
        optimal_networks=optimal_networks_table(),
        hundred_networks=hundred_networks_table(),
        speed=speed_table(),
    )
    return {"README.md": readme, "docs/results.md": results}


if __name__ == "__main__":
    if STORE.exists():
        store_networks()
    for path, text in pages().items():
        write_atomically(path, text)
