"""The tables that docs/results.md shows of `benchmarks.design`."""

import pandas as pd

import hensnb as hn
from benchmarks.common import read
from hensnb.instances.costed import design_benchmarks


def _medians() -> pd.DataFrame:
    """Return each problem's cost with overshoot, as published, and with the default."""
    runs = read("design").query("part in ('overshoot', 'cost')")
    table = design_benchmarks().join(
        runs.pivot_table("total_annual_cost", "problem", "part", "median")
    )
    return table.assign(extra=100 * (table.cost / table.overshoot - 1))


def cost_table() -> pd.DataFrame:
    table = _medians()
    money = "{:,.0f}".format
    published = table.published.map(money).where(table.published.notna(), "–")
    published += table.note.str.contains("two-stage", na=False).map({True: " †", False: ""})
    columns = {
        "Streams": table.streams,
        "Published": published,
        "hensnb, with overshoot": table.overshoot.map(money),
        "hensnb, default": table.cost.map(money),
        "Extra cost of the default": table.extra.map("{:z.2f}%".format),
    }
    return pd.DataFrame(columns).rename_axis("Problem").reset_index()


def large_table() -> pd.DataFrame:
    runs = read("design").query("part == 'large'").groupby("problem", sort=False)
    counts = runs["count"].median().astype(int)
    streams = counts.index.map(lambda name: len(hn.load_problem(name).streams))
    columns = {
        "Streams": pd.Series(streams, counts.index),
        "Limit (s)": runs.time_limit.max().astype(int),
        "Exchangers": counts,
        "For each stream": (counts / streams).map("{:.2f}".format),
        "Bound": runs.lower_bound.max().astype(int),
        "Splits": runs.splits.median().astype(int),
        "Greatest energy penalty": runs.energy_penalty.max(),
        "Peak memory (MB)": runs.peak_mb.max().astype(int),
    }
    return pd.DataFrame(columns).rename_axis("Plant").reset_index()


def summary_table() -> pd.DataFrame:
    runs, table = read("design"), _medians()
    plants = runs.query("part == 'targets'")
    early = runs.query("problem == 'aromatics9' and part == 'cost'")
    below = (table.overshoot < table.published).sum()
    rows = [
        ("Cost with overshoot below the published one", f"{below} of {table.published.count()}"),
        (
            "Extra cost of the default: median and greatest",
            f"{table.extra.median():z.2f}% and {table.extra.max():.2f}%",
        ),
        (
            "aromatics9, cost after 2 s and 10 s",
            f"{early.cost_at_2_s.median():,.0f} and {early.cost_at_10_s.median():,.0f}",
        ),
        (
            "Furman-Sahinidis, 10 s: at their energy targets",
            f"{(plants.energy_penalty == 0).sum()} of {len(plants)}",
        ),
        (
            "Their exchangers, splits, and bound on matches",
            f"{plants['count'].sum()}, {plants.splits.sum()} and {plants.lower_bound.sum()}",
        ),
        ("Longest overrun of a time limit", f"{(runs.seconds - runs.time_limit).max():.2f} s"),
    ]
    return pd.DataFrame(rows, columns=["Measurement", "Result"])
