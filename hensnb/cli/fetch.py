"""Download the paper's 51 benchmark instances into your cache."""

from argparse import ArgumentParser, Namespace
from pathlib import Path


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--to", type=Path, metavar="DIR", help="another folder, for HENSNB_DATA")
    parser.add_argument("--mirror", metavar="URL", help="another address of the same files")


def run(args: Namespace) -> None:
    from hensnb.instances.benchmarks import SOURCE, fetch

    print(f"The benchmarks are in {fetch(args.to, args.mirror or SOURCE)}")
