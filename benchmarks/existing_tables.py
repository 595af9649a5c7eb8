"""The tables that docs/results.md shows of `benchmarks.existing`."""

import pandas as pd

from benchmarks.common import read


def retrofit_table() -> pd.DataFrame:
    """Return each option's cost beside the expected one. Of the seeds, the worst counts."""
    runs = read("existing").query("work in ('new exchangers', 'moves and splits')")
    costs = runs.pivot_table("found", ["plant", "item"], "work", "max", sort=False)
    expected = runs.groupby(["plant", "item"], sort=False).expected.first()
    money = "{:,.0f}".format
    gain = 100 * (1 - costs["moves and splits"] / costs["new exchangers"])
    columns = {
        "Separate program": expected.map(money),
        "New exchangers only": costs["new exchangers"].map(money),
        "With moves and splits": costs["moves and splits"].map(money),
        "Gain": gain.map("{:z.1f}%".format),
    }
    return pd.DataFrame(columns).rename_axis(["Plant", "Changes"]).reset_index()


def existing_table() -> pd.DataFrame:
    runs = read("existing")
    runs["excess"] = 100 * (runs.found / runs.expected - 1)
    exact = runs.query("work in ('audit', 'rating')")
    new = runs.query("work == 'new exchangers'")
    single = runs.query("work == 'one change'")
    large = runs.query("work == 'large'")
    seconds = large.groupby("item").seconds.max()
    retrofits = large.query("item == 'retrofit'")
    by_plant = retrofits.groupby("seed").found
    savings = 100 * (1 - retrofits.found / retrofits.today)
    random = runs.query("work == 'random'").iloc[0]
    both = new.groupby(["seed", "plant"]).seconds.first().groupby("seed").sum().max()
    built, crude = runs.query("work == 'as built'"), runs.query("work == 'crude unit'")
    promised = built[built.expected > 0]
    sizes = runs.query("work == 'scale'").groupby("plant", sort=False).seconds.median()
    refusals = runs.query("work == 'refusal'")
    rows = {
        f"As built: savings within 0.1% of the promise, on {built.plant.nunique()} worn plants": (
            f"{(promised.excess.abs() <= 0.1).sum()} of {len(promised)}, and "
            f"{promised.excess.abs().max():.3f}% at worst"
        ),
        "As built: options that promise no saving, and give none": (
            f"{(built[built.expected <= 0].found.abs() < 1).sum()} of {len(built) - len(promised)}"
        ),
        "Fouled crude unit, 3 changes: least saving a year": f"{crude.expected.min() / 1e6:.2f} M$",
        "The same: longest time": f"{crude.seconds.max():.1f} s",
        "The same: greatest difference as built": f"{crude.excess.abs().max():.3f}%",
        f"Rating with every flow changed, {sizes.index[0]} exchangers": f"{sizes.iloc[0]:.2f} s",
        f"The same, {sizes.index[1]} exchangers": (
            f"{sizes.iloc[1]:.2f} s, or {sizes.iloc[1] / sizes.iloc[0]:.0f} times as long"
        ),
        f"Refusal to rate or to edit {refusals.plant.iloc[0]} exchangers": (
            f"{len(refusals)} of 2, in {refusals.seconds.max():.3f} s"
        ),
        "Audit and rating: figures within 0.01 of the expected ones": (
            f"{((exact.found - exact.expected).abs() <= 0.01).sum()} of {len(exact)}"
        ),
        "New exchangers only: time for both plants": f"{both:.1f} s",
        "New exchangers only: latest improvement in any run": f"after {new.found_at.max():.2f} s",
        "One change: plants where the search is equal to, below and above the check": (
            f"{(single.excess.abs() <= 0.01).sum()}, {(single.excess < -0.01).sum()}, "
            f"{(single.excess > 0.01).sum()}"
        ),
        f"Large plants ({large.plant.iloc[0]}): time to audit, edit and rate": (
            f"{seconds['audit']:.2f}, {seconds['edit']:.2f} and {seconds['rating']:.2f} s"
        ),
        "Large plants: time and memory of a retrofit with 3 changes": (
            f"{seconds['retrofit']:.0f} s and {retrofits.peak_mb.max():.0f} MB"
        ),
        "Large plants: fall in annual cost": f"{savings.min():.0f}% to {savings.max():.0f}%",
        "Large plants: widest gap in cost between two seeds": (
            f"{100 * (by_plant.max() / by_plant.min() - 1).max():.1f}%"
        ),
        f"Property tests on {random.plant} with every feature": f"{random.found:.0f} failures",
    }
    return pd.DataFrame(rows.items(), columns=["Measurement", "Result"])
