"""The tables of an audit, a rating and a retrofit, with plain headers and their units."""

import pandas as pd

from hensnb.reports.purchases import currency_of
from hensnb.reports.tables import film_unit, headed
from hensnb.retrofitting.audit import Audit
from hensnb.retrofitting.rating import RatedCase
from hensnb.retrofitting.retrofit import Retrofit


def crossing_table(audit: Audit) -> pd.DataFrame:
    problem = audit.network.problem
    crossings = audit.crossings
    return headed(
        {
            ("Pinch", problem.temperature_unit): [
                f"{c.pinch.hot:g}/{c.pinch.cold:g}" for c in crossings
            ],
            ("Where", ""): [crossing.name for crossing in crossings],
            ("Kind", ""): [crossing.kind for crossing in crossings],
            ("Heat across the pinch", problem.heat_unit): [crossing.heat for crossing in crossings],
        }
    )


def coefficient_table(audit: Audit) -> pd.DataFrame:
    rows = audit.to_frame("coefficients")
    unit = film_unit(audit.network.problem)
    return headed(
        {
            ("Tag", ""): rows.id,
            ("Installed area", "m²"): rows.installed_area,
            ("Actual U", unit): rows.actual_u,
            ("Expected U", unit): rows.expected_u,
            ("Actual over expected", "%"): 100 * rows.ratio.astype(float),
        }
    )


def rated_table(case: RatedCase) -> pd.DataFrame:
    rows = case.to_frame()
    heat, degrees = case.problem.heat_unit, case.problem.temperature_unit
    labels = ("Hot in", "Hot out", "Cold in", "Cold out")
    return headed(
        {
            ("Tag", ""): rows.id,
            ("Hot side", ""): rows.hot,
            ("Cold side", ""): rows.cold,
            ("Load", heat): rows.load,
            ("Usual load", heat): rows.design_load,
            **{(label, degrees): rows[label.lower().replace(" ", "_")] for label in labels},
            ("Capacity used", "%"): 100 * rows.capacity_used.astype(float),
        }
    )


def option_table(retrofit: Retrofit) -> pd.DataFrame:
    rows = retrofit.to_frame()
    problem = retrofit.today.problem
    currency = currency_of(problem)
    return headed(
        {
            ("Option", ""): rows.option,
            ("Changes", ""): rows.changes,
            ("Added area", "m²"): rows.added_area,
            ("Heating saved", problem.heat_unit): rows.heating_saved,
            ("Saved CO₂", "t a year"): rows.co2_saved,
            ("Saving a year", currency): rows.saving,
            ("Investment", currency): rows.investment,
            ("Payback", "years"): rows.payback,
        }
    )
