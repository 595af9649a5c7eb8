"""The starter table that a user fills in."""

import pandas as pd

from hensnb.io.reading import read
from hensnb.io.table_formats import workbook_of
from hensnb.reports.exporting import tables_of
from hensnb.runtime.resources import EXAMPLE_PLANT

HELP = (
    "Replace the example rows with your own. Keep the header row; its units may be changed.",
    "type is hot, cold, hot utility or cold utility.",
    "A stream needs cp or duty. One that condenses or boils has equal temperatures and a duty.",
    "Rows with one name that meet end to end are one stream.",
    "A utility needs no heat. max_load limits it, if it is filled.",
    "cost is a utility's price, in the unit of the header. That may also be one such as €/MWh.",
    "present_load is what the plant takes of a utility today. The report compares with it.",
    "emission_factor is a utility's CO₂, and film_coefficient gives the areas. Both may be empty.",
    "max_temperature and min_temperature let a branch of a stream pass its target, up to there.",
    "max_branches limits a stream's parallel branches. With 1, it does not split.",
    "soft is yes for a stream, such as an exhaust, that may end short of its target.",
    "dt_min is the least approach temperature. One filled cell is enough.",
    "forbidden and required list the names of other streams, separated by semicolons.",
    "Then upload it to: hensnb app. Or run: hensnb design FILE --report report.html",
    "The sheet Exchangers is optional. It is for a plant that has exchangers already.",
    "There, Hot and Cold name streams or utilities. A heater's or a cooler's Duty may be blank.",
    "An order counts along its stream from the supply. Equal orders mean parallel branches.",
    "Inlet and outlet temperatures can take the place of orders and duties.",
    "Then run: hensnb audit FILE. Or: hensnb retrofit FILE --help",
)
_EXCHANGER_HEADERS = (
    *("Tag", "Hot", "Cold", "Duty (kW)", "Area (m2)"),
    *("Hot order", "Cold order", "Hot share", "Cold share"),
    *("Hot in (°C)", "Hot out (°C)", "Cold in (°C)", "Cold out (°C)"),
)
_EMPTY = (
    "max_load (kW)",
    "present_load (kW)",
    "emission_factor (kg/MWh)",
    "film_coefficient (kW/m2/K)",
    "max_temperature (°C)",
    "min_temperature (°C)",
    "max_branches",
    "soft",
    "forbidden",
    "required",
)


def template_table() -> pd.DataFrame:
    table = tables_of(read(EXAMPLE_PLANT))["Streams"].assign(**dict.fromkeys(_EMPTY))
    table.loc[table["cp (kW/K)"].notna(), "duty (kW)"] = None
    table.loc[1:, "dt_min (°C)"] = None
    return table.rename(columns={"cost": "cost ($/kW/yr)"})


def template_workbook() -> bytes:
    help_table = pd.DataFrame({"How to fill it in": HELP})
    exchangers = pd.DataFrame(columns=list(_EXCHANGER_HEADERS))
    return workbook_of({"Streams": template_table(), "Exchangers": exchangers, "Help": help_table})
