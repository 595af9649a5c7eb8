"""Run a grid of instances, methods and seeds, keeping each finished run."""

import json
from argparse import ArgumentParser, Namespace

from hensnb.cli.files import check_outputs, files_first
from hensnb.cli.numbers import Number
from hensnb.cli.output import results_only
from hensnb.cli.reading import add_reading_options, opened

SHOWN = ["instance", "method", "seed", "matches", "lower_bound", "status", "seconds", "reason"]


def seeds(text: str) -> list[int]:
    return [int(seed) for seed in text.split(",")]


def configure(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("sources", nargs="+", metavar="SOURCE", help="files, names, or suites such as literature")
    add("--methods", required=True, help="separated by commas, as in ss,auto")
    add("--store", required=True, metavar="DIR", help="where runs are kept and found again")
    add("--seeds", type=seeds, default=[0], help="separated by commas")
    add("--time-limit", type=Number, metavar="S", help="seconds for each run")
    add("--workers", type=int, metavar="N", help="runs at once")
    add("--cores", type=int, default=1, metavar="N", help="cores for each run")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")
    add("--retry-failed", action="store_true", help="repeat stored runs that gave no network")
    add("--export", metavar="FILE", help="write the table as .xlsx, .csv, .md or .tex")
    add("--json", action="store_true", help="print one JSON object")
    add_reading_options(parser)


def run(args: Namespace) -> None:
    import hensnb as hn
    from hensnb.instances.catalogue import suites

    check_outputs(args)
    names = [name for source in args.sources for name in suites().get(source, [source])]
    with results_only():
        results = hn.study(
            [opened(name, args, streams=args.methods == "design") for name in names],
            [method for method in args.methods.split(",") if method],
            args.seeds,
            args.time_limit,
            client=args.scheduler,
            store=args.store,
            workers=args.workers,
            cores=args.cores,
            retry_failed=args.retry_failed,
        )
    with files_first([(args.export, lambda path: hn.export(results, path))]):
        if args.json:
            flat = results.drop(columns=["trace", "design"], errors="ignore")
            rows = json.loads(flat.to_json(orient="records"))
            print(json.dumps({"reused": results.attrs["reused"], "rows": rows}))
        else:
            shown = [*SHOWN, *(key for key in ("exchangers", "splits") if key in results)]
            table = results[shown].rename(columns=lambda key: key.replace("_", " ").capitalize())
            print(table.to_string(index=False, float_format="{:.3f}".format))
            print(f"{results.attrs['reused']} of {len(results)} runs came from the store.")
