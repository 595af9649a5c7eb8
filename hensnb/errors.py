"""Named errors. Each message gives the cause, the place and the cure."""

import difflib
from collections.abc import Iterable
from typing import Any


class HensnbError(Exception):
    """Base of every refusal. The command line prints it and exits with status 2."""


class InputError(HensnbError, ValueError):
    """A file, table or argument is malformed or ambiguous."""

    #: The `hensnb.core.questions.Question` that a table raises, if the error is about one.
    question: Any = None
    #: If the error only asks which period of a table to read, the labels of them all.
    periods: tuple[str, ...] = ()
    #: If the mistake could lie in any of several rows of a table, their numbers.
    rows: tuple[int, ...] = ()


class UnbalancedError(InputError):
    """An instance's supply and demand differ."""


class InfeasibleError(InputError):
    """No network can do what was asked."""


class InfeasibleModelError(InfeasibleError):
    """No network satisfies the constraints that were added to a model."""


class LimitError(HensnbError):
    """The input, or the model it needs, is past a stated limit."""


class UnknownMethodError(InputError):
    """No method has this name."""


class UnsupportedError(HensnbError):
    """The chosen method cannot handle this instance or option."""


class MissingDataError(HensnbError):
    """The benchmark files are not on this machine, or could not be downloaded."""


class SolverError(HensnbError):
    """An LP or MILP solver failed."""


class MissingSolverError(SolverError):
    """The chosen solver is not installed."""


class NoSolutionError(SolverError):
    """Time ran out before any network was found."""


class VerificationError(HensnbError):
    """A network failed the independent feasibility check."""


class HensnbWarning(UserWarning):
    """The result stands, but something about it needs attention."""


class NotWrittenError(InputError):
    """A file could not be written after the work was done. ``result`` is what was found."""

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a sentence naming the choices nearest to a mistyped word, or an empty string."""
    near = difflib.get_close_matches(word, list(choices), n=3)
    return f" Did you mean {' or '.join(map(repr, near))}?" if near else ""
