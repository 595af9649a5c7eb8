"""What all figures share: sizes, labels, colours, fonts and saving.

The palette is the colour-blind-safe one of Okabe and Ito, with more hues for methods.
"""

import io
import os
import warnings
import zlib
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cache, wraps
from pathlib import Path
from textwrap import fill
from typing import Any, ParamSpec

import matplotlib.pyplot as plt
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import offset_copy

from hensnb.errors import HensnbWarning
from hensnb.methods import METHODS
from hensnb.runtime.files import check_figure_name, write_atomically

Arguments = ParamSpec("Arguments")

HOT, COLD, INK, GREY = "#D55E00", "#0072B2", "#222222", "#999999"
GREEN, ORANGE, PURPLE, SKY = "#009E73", "#E69F00", "#CC79A7", "#56B4E9"
PALETTE = (COLD, HOT, GREEN, ORANGE, PURPLE, SKY, INK)

#: The widths in inches of a journal's column and of its page, and the font size that suits them.
COLUMN, PAGE, POINTS = 3.5, 7.2, 8
#: The largest side of a figure, in inches. Past it the font shrinks.
LARGEST = 40
_FONT_SIZES: Any = dict.fromkeys(
    ("font.size", "axes.labelsize", "xtick.labelsize", "ytick.labelsize", "legend.fontsize"), POINTS
)

_BROWN, _OLIVE, _SLATE, _VIOLET, WINE = "#8C510A", "#999933", "#708090", "#785EF0", "#882255"
#: The colours of each family's methods, in order. No two in a family are alike, and neither are any
#: two among the paper's nine heuristics and ``auto``. Markers and dashes also tell them apart.
_METHOD_COLOURS = {
    "relaxation rounding": (ORANGE, _BROWN, _SLATE),
    "water filling": (COLD, SKY),
    "greedy packing": (GREEN, _VIOLET, INK, WINE, _OLIVE),
    "single interval": (SKY, WINE, _OLIVE),
    "exact": (PURPLE, _OLIVE, COLD, INK),
    "anytime search": (HOT,),
}
#: A whole family is drawn in the colour of its first method.
FAMILY_COLOURS = {family: colours[0] for family, colours in _METHOD_COLOURS.items()}
_MARKERS, _DASHES = "os^Dv", ("-", "--", (0, (1.5, 0.5)), "-.", (0, (5, 1, 1, 1, 1, 1)))
#: The colours and markers for any other label. No built-in method has one of these markers.
_USER_COLOURS = (INK, COLD, GREEN, ORANGE, _VIOLET, _BROWN, SKY, PURPLE, _OLIVE, HOT)
_USER_MARKERS = "*PX<>ph"
#: Matplotlib's warning about a letter that a font lacks.
_MISSING = "Glyph .* missing from"


def use_style() -> None:
    """Apply the style to every later figure, also those you draw yourself.

    Examples
    --------
    >>> hn.plots.use_style()
    """
    import seaborn as sns  # It is slow to import, and a report does not need it.

    rc = {"figure.constrained_layout.use": True, "figure.figsize": (COLUMN, 2.7), "figure.dpi": 120}
    rc |= {"axes.spines.top": False, "axes.spines.right": False, "legend.frameon": False}
    rc |= {**_FONT_SIZES, "axes.titlesize": POINTS + 1, "legend.title_fontsize": POINTS}
    sns.set_theme(context="paper", style="ticks", palette=list(PALETTE), rc=rc)


def axes(ax: Axes | None, size: tuple[float, float], figure: Figure | None = None) -> Axes:
    """Return ``ax``, or new axes of ``size`` inches, in an empty ``figure`` if one is given."""
    if ax is None:
        if figure is None:
            figure = plt.figure(figsize=size, layout="constrained")
        figure.set_size_inches(size)
        ax = figure.subplots()
        ax.tick_params(labelsize=POINTS)
        plt.setp([ax.xaxis.label, ax.yaxis.label], fontsize=POINTS)
    return ax


def font_size(ax: Axes) -> float:
    """Return the size of the axes' labels, which all other text on them follows."""
    return float(ax.xaxis.label.get_fontsize())


def title(ax: Axes, text: str, width: int = 90) -> None:
    ax.set_title(plain(text, width), fontsize=font_size(ax) + 1)


def label_top(ax: Axes, places: Sequence[float], labels: Sequence[str], **look: Any) -> None:
    """Write labels above the axes, with no line or ticks."""
    top = ax.secondary_xaxis("top")
    top.set_xticks(places, labels, **look)
    top.tick_params(length=0)
    top.spines[:].set_visible(False)


def plain(text: object, width: int = 80) -> str:
    """Wrap a text at ``width`` characters, and escape it so that Matplotlib draws no formula."""
    return fill(" ".join(str(text).split()), width, break_long_words=False).replace("$", r"\$")


def room_for_names(names: Iterable[str]) -> float:
    """Return the inches by which a figure must grow, because one of these names is long."""
    return 0.065 * max(min(max(map(len, names), default=0), 80) - 24, 0)


def load_text(heat: float) -> str:
    return f"{heat:,.0f}" if heat >= 1000 else f"{heat:.4g}"


def fitted_font_size(ax: Axes, needed: tuple[float, float], points: float) -> float:
    """Return the font size: ``points``, or less if the axes are smaller than ``needed`` inches."""
    spec = ax.get_subplotspec()
    rows, columns = spec.get_geometry()[:2] if spec else (1, 1)
    room = ax.figure.figure.get_size_inches() / (columns, rows)
    return points * float(min(1, *(room / needed)))


def labelled(quantity: str, unit: str) -> str:
    """Return an axis label."""
    return plain(f"{quantity} ({unit or 'units of the data'})")


def method_name(method: str) -> str:
    """Return a method's name as the paper prints it: the abbreviations in capitals."""
    abbreviated = method in METHODS and len(method) <= 6 and method not in ("auto", "bins")
    return method.upper() if abbreviated else method


def _built_in_style(method: str) -> dict[str, Any]:
    family = METHODS[method].family
    place = [name for name in METHODS if METHODS[name].family == family].index(method)
    colours = _METHOD_COLOURS[family]
    return {
        "color": colours[place % len(colours)],
        "marker": _MARKERS[place % len(_MARKERS)],
        "linestyle": _DASHES[place % len(_DASHES)],
    }


def _user_style(label: str, others: Collection[dict[str, Any]]) -> dict[str, Any]:
    """Choose a style by the label, and avoid the colours, markers and dashes of ``others``."""
    number = zlib.crc32(label.encode())

    def first_free(options: Sequence[Any], taken: Collection[Any]) -> Any:
        start = number % len(options)
        in_turn = [*options[start:], *options[:start]]
        return next((option for option in in_turn if option not in taken), in_turn[0])

    colour = first_free(_USER_COLOURS, [style["color"] for style in others])
    markers = {style["marker"] for style in others}
    if markers >= set(_USER_MARKERS):  # then at least the colour and marker together are new
        markers = {style["marker"] for style in others if style["color"] == colour}
    marker = first_free(_USER_MARKERS, markers)
    dashes = first_free(_DASHES, [style["linestyle"] for style in others])
    return {"color": colour, "marker": marker, "linestyle": dashes}


def method_styles(methods: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Return, for each method, the keywords of ``ax.plot`` that draw it.

    A built-in method looks the same in every figure, also under its name in capitals. Any other
    label gets a colour that the figure does not have yet, for as long as ten colours last.

    Parameters
    ----------
    methods
        The names of the methods in one figure.

    Examples
    --------
    >>> hn.plots.method_styles(["ss"])["ss"]["label"]
    'SS'
    """
    methods = list(methods)
    styles = {method: _built_in_style(method) for method in methods if method in METHODS}
    for label in sorted(set(methods) - set(styles)):
        if label.lower() in METHODS and _built_in_style(label.lower()) not in styles.values():
            styles[label] = _built_in_style(label.lower())
    for label in sorted(set(methods) - set(styles)):
        styles[label] = _user_style(label, styles.values())
    return {method: styles[method] | {"label": method_name(method)} for method in methods}


def legend(ax: Axes, lines: Iterable[Any] | None = None, columns: int = 0) -> None:
    """Put the legend where it can hide nothing: beside the axes, or in ``columns`` below."""
    named = [line for line in lines or ax.lines if not str(line.get_label()).startswith("_child")]
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.01, 1)}
    if columns:
        lowered = offset_copy(
            ax.transAxes, ax.figure.figure, y=-3.2 * font_size(ax), units="points"
        )
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": lowered}
    labels = [plain(line.get_label()) for line in named]
    ax.legend(named, labels, ncols=columns or 1, frameon=False, fontsize=font_size(ax), **place)


def image(ax: Axes, form: str, dpi: int) -> bytes:
    """Return the figure of ``ax`` as the content of an image file."""
    buffer = io.BytesIO()
    with plt.rc_context({"pdf.fonttype": 42}):  # publishers refuse the default, Type 3
        ax.figure.figure.savefig(buffer, format=form, dpi=dpi, bbox_inches="tight")
    return buffer.getvalue()


def save(ax: Axes, path: str | os.PathLike[str]) -> None:
    """Write the figure of ``ax``, making its folder if need be. The suffix gives the format.

    A PNG file has 200 dots to the inch.

    Parameters
    ----------
    ax, path
        Any axes of the figure, and the file to write.

    Examples
    --------
    >>> hn.plots.save(hn.plots.cascade(hn.load("example-plant")), "figures/cascade.pdf")
    """
    check_figure_name(path)
    write_atomically(path, image(ax, Path(path).suffix[1:] or "png", 200))


def with_fallback_fonts(draw: Callable[Arguments, Axes]) -> Callable[Arguments, Axes]:
    """Make a plot use other installed fonts where it must, and warn once if none will do."""

    @wraps(draw)
    def drawn(*args: Arguments.args, **keywords: Arguments.kwargs) -> Axes:
        ax = draw(*args, **keywords)
        lacking: set[str] = set()
        for text in ax.figure.findobj(Text):
            if text.get_text().isascii():
                continue
            own = _letters(font_manager.findfont(text.get_fontproperties()))
            others = {c: _family_with(c) for c in text.get_text() if c not in own and c != "\n"}
            families = sorted({family for family in others.values() if family})
            if families:
                text.set_fontfamily([*text.get_fontfamily(), *families])
            lacking |= {letter for letter, family in others.items() if not family}
        if lacking and not _has_warned():
            warnings.warn(
                f"No installed font has the letters {''.join(sorted(lacking))[:20]}, so figures "
                "show boxes for them. Install a font that has them, such as one of the Noto "
                "fonts. Tables and files keep the names whole.",
                HensnbWarning,
                stacklevel=2,
            )
            # Matplotlib would warn of each letter each time that it draws.
            warnings.filterwarnings("ignore", _MISSING)
        return ax

    return drawn


def _has_warned() -> bool:
    """Tell whether the filter that follows the warning about missing letters is in place."""
    return any(message and message.pattern == _MISSING for _, message, *_ in warnings.filters)


@cache
def _letters(path: str) -> frozenset[str]:
    try:
        return frozenset(map(chr, font_manager.get_font(path).get_charmap()))
    except (OSError, RuntimeError):  # the font is damaged, or has been removed
        return frozenset()


@cache
def _fonts() -> list[font_manager.FontEntry]:
    """Return the upright fonts, with those installed since Matplotlib made its list."""
    manager = font_manager.fontManager
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        try:
            manager.addfont(path)
        except (OSError, RuntimeError, NotImplementedError):
            continue
    usable = [f for f in manager.ttflist if f.style == "normal" and "Last Resort" not in f.name]
    return sorted(usable, key=lambda font: ("Sans" not in font.name, font.name, font.fname))


@cache
def _family_with(letter: str) -> str:
    return next((font.name for font in _fonts() if letter in _letters(font.fname)), "")
