"""The ``hensnb`` command.

=================  ==============================================================
``flags.py``       Every command and its flags. Read it first.
``sequential.py``  ``targets``, ``solve``, ``design``, ``study`` and ``verify``
``existing.py``    ``audit``, ``rate`` and ``retrofit``
``workspace.py``   ``app``, ``template``, ``notebook``, ``init`` and ``fetch``
``reading.py``     From the flags to a stream table, to cost data and to settings
``output.py``      The files that a command writes, and the order of its messages
=================  ==============================================================

Only the file of the chosen command is imported, so that ``--help`` stays quick.
"""

import logging
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

from hensnb.cli.flags import COMMANDS, parse, read_numbers
from hensnb.cli.output import check_outputs, print_notes, print_warning, safe_streams
from hensnb.core.questions import addressing
from hensnb.errors import HensnbError


@safe_streams()
def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status: 2 for a refusal, 130 for an interrupt."""
    args = parse(argv)
    # A command adds to these lists, which are printed after its result or its refusal.
    args.notes = []
    args.failures = []
    try:
        with warnings.catch_warnings(), addressing("command line"), _logging(args.verbose):
            warnings.showwarning = lambda warning, *_, **__: print_warning(str(warning))
            read_numbers(args)
            check_outputs(args)
            home, _ = COMMANDS[args.command]
            run = getattr(import_module(f"hensnb.cli.{home}"), args.command)
            try:
                run(args)
            finally:
                print_notes(args)
    except HensnbError as error:
        args.failures.append(str(error))
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    if cause := getattr(sys.stdout, "failure", ""):  # which safe_streams has recorded
        args.failures.append(f"Cannot print the result: {cause}. Send the output to another place.")
    if args.failures:
        print("error:", *args.failures, file=sys.stderr)
        return 2
    return 0


@contextmanager
def _logging(verbose: bool) -> Iterator[None]:
    """Inside, hensnb's log goes to standard error if ``verbose``."""
    logger, handler = logging.getLogger("hensnb"), logging.StreamHandler(sys.stderr)
    level = logger.level
    if verbose:
        logger.addHandler(handler)
        logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)
