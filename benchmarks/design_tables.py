"""The tables that the docs show of `benchmarks.design`."""

import pandas as pd

import hensnb as hn
from benchmarks.common import read
from benchmarks.plants import hard_plant
from hensnb.instances.costed import design_benchmarks
from hensnb.targeting.area import fewest_units


def _medians() -> pd.DataFrame:
    """Return each problem's cost with overshoot, as published, and without."""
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
        "hensnb, without": table.cost.map(money),
        "Extra cost without": table.extra.map("{:z.2f}%".format),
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
        "Exchangers per stream": (counts / streams).map("{:.2f}".format),
        "Bound": runs.lower_bound.max().astype(int),
        "Splits": runs.splits.median().astype(int),
        "Most heating over the target": runs.energy_penalty.max().map("{:.0f}".format),
        "Peak memory (MB)": runs.peak_mb.max().astype(int),
    }
    return pd.DataFrame(columns).rename_axis("Plant").reset_index()


def hard_table() -> pd.DataFrame:
    runs = read("design").query("part == 'hard'").groupby("problem", sort=False)
    counts = runs["count"].median().astype(int)
    plants = pd.Series(map(hard_plant, counts.index), counts.index)
    units = plants.map(lambda plant: fewest_units(hn.targets(plant).instance))
    columns = {
        "Exchangers": counts,
        "Per stream": (counts / plants.map(lambda plant: len(plant.streams))).map("{:.2f}".format),
        "Target for units": units,
        "Over that target": (counts / units).map("{:.2f}".format),
        "Splits": runs.splits.median().astype(int),
    }
    return pd.DataFrame(columns).rename_axis("Plant").reset_index()


def summary_table() -> pd.DataFrame:
    runs, table = read("design"), _medians()
    plants = runs.query("part == 'targets'")
    early = runs.query("problem == 'aromatics9' and part == 'cost'")
    below = (table.overshoot < table.published).sum()
    rows = {
        "Cost problems below the published cost, with overshoot": (
            f"{below} of {table.published.count()}"
        ),
        "Extra cost without overshoot: median": f"{table.extra.median():z.2f}%",
        "Extra cost without overshoot: greatest": f"{table.extra.max():.2f}%",
        "aromatics9: cost after 2 s": f"{early.cost_at_2_s.median():,.0f}",
        "aromatics9: cost after 10 s": f"{early.cost_at_10_s.median():,.0f}",
        "Furman-Sahinidis: designs at their energy targets": (
            f"{(plants.energy_penalty == 0).sum()} of {len(plants)}"
        ),
        "Furman-Sahinidis: exchangers in all": plants["count"].sum(),
        "Furman-Sahinidis: splits in all": plants.splits.sum(),
        "Furman-Sahinidis: sum of the lower bounds on matches": plants.lower_bound.sum(),
        "Longest overrun of a time limit": f"{(runs.seconds - runs.time_limit).max():.2f} s",
    }
    return pd.DataFrame(rows.items(), columns=["Measurement", "Result"])


def designs_headline() -> str:
    """Return the README's sentences on designs."""
    plants, table = read("design").query("part == 'targets'"), _medians()
    return (
        "With the literature's settings, designs meet the energy targets on "
        f"{(plants.energy_penalty == 0).sum()} of the {len(plants)} Furman-Sahinidis plants. They "
        f"have {plants['count'].sum()} exchangers in all, where the matches alone need "
        f"{plants.lower_bound.sum()}. Of {table.published.count()} cost problems with a published "
        f"cost, {(table.cost < table.published).sum()} come out below it."
    )
