"""Write a starter stream table, as .xlsx or .csv."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from hensnb.errors import InputError

HELP = (
    "Replace the example rows with your own. Keep the header row; its units may be changed.",
    "type is hot, cold, hot utility or cold utility.",
    "A stream needs cp or duty. One that condenses or boils has equal temperatures and a duty.",
    "Rows with one name that meet end to end are one stream.",
    "A utility needs no heat. Its cost is per unit of heat. max_load limits it, if it is filled.",
    "dt_min is the least approach temperature. One filled cell is enough.",
    "forbidden and required list the names of other streams, separated by semicolons.",
    "Then run: hensnb solve FILE --report report.html",
)


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("path", type=Path, metavar="FILE", help="such as plant.xlsx")


def run(args: Namespace) -> None:
    import pandas as pd

    import hensnb as hn
    from hensnb.io.exporting import tables_of, workbook_of
    from hensnb.io.files import write_atomically

    if args.path.exists():
        raise InputError(f"{args.path} already exists. Choose another name, or delete it first.")
    table = tables_of(hn.load_problem("example-plant"))["Streams"].assign(
        **dict.fromkeys(("max_load (kW)", "forbidden", "required"))
    )
    table.loc[table["cp (kW/K)"].notna(), "duty (kW)"] = None
    table.loc[1:, "dt_min (°C)"] = None
    if args.path.suffix.lower() == ".csv":
        hn.export(table, args.path)
    elif args.path.suffix.lower() == ".xlsx":
        write_atomically(
            args.path,
            workbook_of({"Streams": table, "Help": pd.DataFrame({"How to fill it in": HELP})}),
        )
    else:
        raise InputError(f"Cannot tell a format from {args.path}. End it with .xlsx or .csv.")
    print(f"Wrote {args.path}. Fill it in, then run: hensnb solve {args.path}")
