"""Store the best networks, and rewrite the generated tables of the docs from data/results."""

import re
from pathlib import Path

import pandas as pd

import hensnb as hn
from benchmarks.alternatives import hundred_networks_table, optimal_networks_table
from benchmarks.certificates import certificate_table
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
from benchmarks.design_tables import cost_table, large_table, summary_table
from benchmarks.existing_tables import existing_table, retrofit_table
from benchmarks.first_answer import first_answer_table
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
            "Matches on the 48 instances of up to 43 streams",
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


def search_table() -> pd.DataFrame:
    minute, known = read("minute").set_index("instance"), reference("best_known")
    change = minute.matches - known.upper
    auto, plain = minute, read("highs").set_index("instance")
    furman, big = (
        minute.loc[hn.suite("furman_sahinidis")],
        read("five-hundred").set_index(["method", "instance"]),
    )
    runs = pd.concat([read("minute"), read("seeds")]).groupby("instance")
    medians, best = runs[["matches", "optimal"]].median().loc[LITERATURE], best_runs()
    second = read("second").groupby("seed").matches.sum()
    rows = [
        ("All 51, 60 s: sum of counts (best known: 1750)", minute.matches.sum()),
        (
            "Counts below, and above, the best known",
            f"{(change < 0).sum()} and {(change > 0).sum()}",
        ),
        (
            "Furman-Sahinidis: proved, and the slowest",
            f"{furman.optimal.sum()} of {len(furman)}, {furman.seconds.max():.1f} s",
        ),
        ("Longest run under the 60 s limit", f"{minute.seconds.max():.2f} s"),
        ("The 48, 60 s: sum of median counts", f"{medians.matches.sum():.0f}"),
        ("The 48, 60 s: proved by most seeds", (medians.optimal > 0.5).sum()),
        ("The 48, 1 s: sum of counts with each seed", ", ".join(map(str, second))),
        (
            "Long runs: minutes in all, and the 48 then proved",
            f"{read('long').seconds.sum() / 60:.0f} and {(best.matches == best.lower_bound).sum()}",
        ),
    ]
    for what, worse, no_better in (
        ("counts", auto.matches > plain.matches, auto.matches >= plain.matches),
        ("bounds", auto.lower_bound < plain.lower_bound, auto.lower_bound <= plain.lower_bound),
    ):
        tally = f"{(~no_better).sum()} and {worse.sum()}"
        rows.append((f"Beside plain HiGHS: better, and worse, {what}", tally))
    for name, row in big.loc["auto"].iterrows():
        greedy = big.matches["ss", name]
        beside = f"{row.matches} against SS's {greedy} ({row.matches / greedy - 1:.1%})"
        rows.append((f"{name}, 60 s", f"{beside}, {row.peak_mb:.0f} MB"))
    return pd.DataFrame(rows, columns=["Measurement", "Result"])


def heuristics_table() -> pd.DataFrame:
    runs, paper = (
        read("heuristics").set_index(["method", "instance"]),
        reference("heuristic_matches"),
    )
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
                slowest,
            )
        )
    return pd.DataFrame(
        rows,
        columns=[
            "Method",
            "Total on the 48",
            "Paper",
            "Seconds for the 48",
            "At 160 streams",
            "Slowest there (s)",
        ],
    )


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
    keys = ["libraries", "hardware"]
    files = sorted(path.stem for path in RESULTS.glob("*.csv"))
    origins = pd.concat(read(name)[keys].drop_duplicates().assign(runs=name) for name in files)
    return origins.groupby(keys).runs.agg(", ".join).reset_index()


def limits_table() -> pd.DataFrame:
    runs = read("limits").assign(late=lambda runs: runs.seconds - runs.limit)
    rows = []
    for (case, limit), own in runs.groupby(["case", "limit"], sort=False):
        worst = own.loc[own.late.idxmax()]
        notice = f"; it announces {worst.announced:.0f} s" if worst.announced > limit else ""
        memory = "–" if pd.isna(worst.peak_mb) else f"{own.peak_mb.max() / 1024:.1f} GB"
        when = f"{limit:g} s" if limit else "–"
        rows.append((case, when, f"{worst.seconds:.2f} s ({worst.method}){notice}", memory))
    return pd.DataFrame(rows, columns=["Case", "Limit, or Ctrl-C at", "Longest run", "Peak memory"])


def fill(path: str, **tables: pd.DataFrame) -> None:
    """Replace what stands between ``<!-- name -->`` and ``<!-- end -->``."""
    text = Path(path).read_text(encoding="utf-8")
    for name, table in tables.items():
        before, _, after = re.split(
            rf"(?s)(?<=<!-- {name} -->\n)(.*?)(?=<!-- end -->)", text, maxsplit=1
        )
        text = f"{before}{markdown_of(table)}\n{after}"
    write_atomically(path, text)


if __name__ == "__main__":
    if STORE.exists():
        store_networks()
    speed = read("speed")
    speed["value"] = [
        f"{v:,.0f} {u}" if v >= 100 else f"{v:.3g} {u}"
        for v, u in zip(speed.value, speed.unit, strict=True)
    ]
    fill("README.md", headline=headline_table())
    fill(
        "docs/results.md",
        machine=machine_table(),
        search=search_table(),
        bounds=bounds_table(),
        seeds=seeds_table(),
        certificates=certificate_table(),
        heuristics=heuristics_table(),
        scale=scale_table(),
        limits=limits_table(),
        design=summary_table(),
        costs=cost_table(),
        large_designs=large_table(),
        first_answer=first_answer_table(),
        retrofits=retrofit_table(),
        existing=existing_table(),
        optimal_networks=optimal_networks_table(),
        hundred_networks=hundred_networks_table(),
        speed=speed[["measurement", "value"]],
    )
