"""How the data types show themselves in a notebook."""

from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

# Without these classes Jupyter would typeset a name with two dollar signs as mathematics.
_NO_MATH = "tex2jax_ignore mathjax_ignore"


def card(headline: str, frame: "pd.DataFrame", notes: Iterable[str] = ()) -> str:
    """Return HTML for a headline, a table and notes, with every piece of text escaped."""
    table = frame.to_html(index=False, na_rep="", max_rows=60, float_format="{:,.6g}".format)
    items = "".join(f"<li>{escape(note)}</li>" for note in notes)
    listed = f"<ul>{items}</ul>" if items else ""
    return f'<div class="{_NO_MATH}"><p><b>{escape(headline)}</b></p>{table}{listed}</div>'


def counted(number: int, singular: str, plural: str | None = None) -> str:
    """Return, for example, ``1 match`` or ``2 matches``."""
    return f"{number} {singular if number == 1 else plural or singular + 's'}"


def amount(value: float, unit: str) -> str:
    """Return a number to six figures with its unit, if it has one."""
    return f"{value:,.6g} {unit}".rstrip()
