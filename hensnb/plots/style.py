"""One legible style, in the colour-blind-safe palette of Okabe and Ito."""

import io
import os
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from hensnb.io.files import write_atomically

HOT, COLD, INK, GREY = "#D55E00", "#0072B2", "#222222", "#999999"
GREEN, ORANGE, PURPLE, SKY = "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
PALETTE = (COLD, HOT, GREEN, ORANGE, PURPLE, SKY, INK)
MARKERS = "osD^vP*X<>"


def use_style() -> None:
    """Apply the style to every later figure, also those you draw yourself.

    Examples
    --------
    >>> hn.plots.use_style()
    """
    rc = {"figure.constrained_layout.use": True, "figure.figsize": (7, 4.2), "figure.dpi": 90}
    rc |= {"axes.spines.top": False, "axes.spines.right": False, "legend.frameon": False}
    sns.set_theme(context="notebook", style="ticks", palette=list(PALETTE), font_scale=0.9, rc=rc)


def axes(ax: Axes | None, size: tuple[float, float] = (7, 4.2)) -> Axes:
    """Return ``ax``, or new axes of ``size`` inches."""
    return plt.subplots(figsize=size, layout="constrained")[1] if ax is None else ax


def plain(text: object, most: int = 60) -> str:
    """Return a name as matplotlib must get it to draw it as it is: no mathematics, one line."""
    line = " ".join(str(text).split())
    line = line if len(line) <= most else f"{line[: most // 2]}…{line[1 - most // 2 :]}"
    return line.replace("$", r"\$")


def labelled(quantity: str, unit: str) -> str:
    """Return an axis label."""
    return plain(f"{quantity} ({unit or 'units of the data'})")


def line_style(number: int) -> dict[str, Any]:
    """Return a colour and a dash that together tell up to 21 lines apart."""
    return {"color": PALETTE[number % 7], "linestyle": ("-", "--", ":")[number // 7 % 3]}


def side_legend(ax: Axes) -> None:
    """Put the legend beside the axes, where it can hide nothing."""
    lines = [line for line in ax.lines if not str(line.get_label()).startswith("_child")]
    labels = [plain(line.get_label()) for line in lines]
    ax.legend(lines, labels, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)


def image(ax: Axes, form: str = "png", dpi: int = 110) -> bytes:
    """Return the figure of ``ax`` as the content of an image file."""
    figure, buffer = ax.get_figure(), io.BytesIO()
    assert isinstance(figure, Figure)
    figure.savefig(buffer, format=form, dpi=dpi, bbox_inches="tight")
    return buffer.getvalue()


def save(ax: Axes, path: str | os.PathLike[str]) -> None:
    """Write the figure of ``ax``, making its folder if need be. The suffix gives the format.

    Parameters
    ----------
    ax, path
        Any axes of the figure, and the file to write.

    Examples
    --------
    >>> hn.plots.save(hn.plots.cascade(hn.load("example-plant")), "figures/cascade.pdf")
    """
    write_atomically(path, image(ax, Path(path).suffix[1:] or "png"))
