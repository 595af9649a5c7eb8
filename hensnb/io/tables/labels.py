"""What a header or a type cell means, and which headers make a table.

A header is recognised only if every word in it is known. An unknown qualifier thus leads to a
question about the column, and never to a wrong reading.
"""

import re
from collections.abc import Sequence
from functools import cache, lru_cache
from itertools import pairwise, product
from pathlib import Path
from typing import Any, NamedTuple

from hensnb.io.tables.meanings import NUMERIC, TEMPERATURES
from hensnb.io.tables.numbers import is_blank, looks_numeric, range_in
from hensnb.io.tables.options import Options
from hensnb.io.tables.units import is_unit, temperature_scale
from hensnb.io.tables.words import Sense, Words, normalized, table_rows

#: Words that any header may have.
_QUALIFIERS = frozenset(["stream", "utility", "service", "process", "hot", "cold", "plain"])
TYPES = ("hot stream", "cold stream", "hot utility", "cold utility")
#: The type codes of pyheatintegration. They count only if the temperatures confirm them.
CODES = {"1": "cold stream", "2": "hot stream", "3": "cold utility", "4": "hot utility"}
#: What tells one level of a utility from another, as in "LP steam 3 bar".
_LEVEL = re.compile(r"(?i)\b(v?[hml]p|(high|medium|low)\W*pressure)\b|[\d.,]+\s*(bar[ag]?\b)?")
_BRACKETS = re.compile(r"\[([^\]]*)\]|\{([^}]*)\}|[(（]((?:[^()（）]|\([^()]*\))*)[)）]")
_LATEX = re.compile(r"\$([^$/]+)\$")


class Label(NamedTuple):
    """A header's meaning, which is empty if it is unknown, and what else its words say."""

    meaning: str = ""
    unit: str = ""
    sense: Sense = frozenset()


@lru_cache(maxsize=4096)
def parse_label(text: str, words: Words) -> Label:
    """Return what a header says. An unknown one may still show its unit."""
    if not text or len(text) > 120:
        return Label()
    text = _LATEX.sub(lambda formula: re.sub(r"\\dot|\\mathrm|[{}\\]", "", formula[1]), text)
    # In French and Spanish, "T°" and "Tª" are short for temperature.
    text = re.sub(r"\bT[°ºª](?![CFK]\b)", "T ", text)
    text = re.sub(r"\bT ?([°º][CFK])\b(.*)", r"T\2 \1", text)
    header = _parse(text, words)
    # Pinch analysis marks a shifted temperature with a star or a prime.
    if header.meaning in TEMPERATURES and re.search(r"[*∗′]|['’](?!\w)|\bT['’]", text):
        header = header._replace(sense=header.sense | {"shifted"})
    return header


def period_in(text: str, words: Words) -> tuple[str, str]:
    """Return the period that a text names, as in "Gas (summer)" or "Case 2", and the rest."""
    found = list(re.finditer(r"[^\W\d_]+|\d+", text[:200]))
    for word, after in pairwise(found):
        if (after[0].isdigit() or len(after[0]) == 1) and words.means(word[0], "period"):
            return text[word.start() : after.end()], text[: word.start()] + text[after.end() :]
    for word in found:
        if words.means(word[0], "season"):
            return word[0], text[: word.start()] + text[word.end() :]
    return "", text


def _parse(text: str, words: Words) -> Label:
    bracketed = ["".join(groups).strip() for groups in _BRACKETS.findall(text)]
    bare = _BRACKETS.sub(" ", text)
    whole = Label() if re.search("[°º℃℉$€£]", bare) else _meaning(bare, words)
    # A unit may follow with no brackets: "duty_kW", "Ts, °C", "CP kJ/(s K)".
    for gap in re.finditer(r"[\s_,/]+|(?=[°º℃℉])", text):
        header = _meaning(text[: gap.start()], words)
        rest = text[gap.end() :]
        if header.meaning not in NUMERIC or re.search(r"[(\[{（]", text[: gap.end() + 1]):
            continue
        is_end = header.meaning.endswith(("_supply", "_target", "_in", "_out", "_ends"))
        scale = is_end and temperature_scale(rest)
        if (scale or not whole.meaning) and is_unit(rest):
            return header._replace(unit=rest)
    units = []
    for part in (part for part in bracketed if part not in ("", "-")):
        # Brackets may hold a symbol or a qualifier in place of a unit: "Temperature (in)".
        longer = _meaning(f"{bare} {part}", words)
        refines = longer.meaning == whole.meaning or whole.meaning in ("temperature", "capacity")
        if whole.meaning and longer.meaning and refines and not is_unit(part):
            whole = longer
        elif not whole.meaning or _meaning(part, words).meaning != whole.meaning or is_unit(part):
            units.append(part)
    if not whole.meaning and not units:
        tails = (text[gap.end() :] for gap in re.finditer(r"^|[\s_,]+", text))
        units = [tail for tail in tails if len(tail) > 1 and is_unit(tail)][:1]
    is_text = whole.meaning and whole.meaning not in NUMERIC
    return whole if is_text else whole._replace(unit=" ".join(units))


@cache
def _rules(of_exchangers: bool) -> list[tuple[str, Sense, Sense]]:
    """Return each meaning, the kinds of word that a header needs for it, and all that it allows.

    They stand in ``header_rules.csv``, where the first rule that fits wins.
    """
    rows = table_rows(Path(__file__).with_name("header_rules.csv"))
    return [
        (meaning, frozenset(needs.split("; ")), frozenset(f"{needs}; {besides}".split("; ")))
        for table, meaning, needs, besides in rows
        if table == ("exchangers" if of_exchangers else "streams")
    ]


def _meaning(text: str, words: Words) -> Label:
    senses = words.senses(text)
    if any("t_target" in sense and {"most", "least"} & sense for sense in senses):
        return Label()  # "Min Tout" limits the outlet, and not a branch
    # A reading with no filler word comes first, or "in/out" would be "in", the French "ou" and "T".
    for readings in ([sense for sense in senses if "plain" not in sense], senses):
        for (meaning, needs, allowed), sense in product(_rules(words.of_exchangers), readings):
            if needs <= sense and sense - _QUALIFIERS <= allowed:
                return Label(meaning, "", sense)
    return Label()


def heads_streams(labels: Sequence[Any], below: Sequence[Any] = ()) -> bool:
    """Tell whether labels or columns can head streams or utilities, given the cells below them."""
    meanings = {label.meaning for label in labels} - {""}
    if {"t_supply", "t_target"} <= meanings:
        return True
    names = (label.sense for label in labels if label.meaning == "name")
    of_utilities = any({"utility", "steam", "service"} & sense for sense in names)
    named = bool({"name", "id"} & meanings)
    if {"temperature", "t_supply"} & meanings:
        has_ranges = any(map(range_in, below)) and len(meanings) > 1
        return of_utilities or has_ranges or (named and bool({"type", "cost"} & meanings))
    return "pressure" in meanings and (of_utilities or (named and "cost" in meanings))


def heads_a_table(
    cells: Sequence[Any], options: Options, below: Sequence[Any] = (), above: str = ""
) -> str:
    """Return "streams" or "exchangers" if a row is the header of such a table, and else "".

    ``below`` holds the cells of the next row, and ``above`` is the kind of the table before.
    """
    texts = [cell for cell in cells if isinstance(cell, str) and not cell[:1].isdigit()]
    if len(texts) < 2 or (numbers := sum(map(looks_numeric, cells))) > max(1, len(texts) // 3):
        return ""
    as_streams = _labels(texts, options, of_exchangers=False)
    is_of_streams = heads_streams(as_streams, below)
    has_cp = any(one.meaning in ("cp", "capacity", "flow", "specific_heat") for one in as_streams)
    found = [label.meaning for label in _labels(texts, options, True) if label.meaning]
    meanings = set(found)
    # Streams may be called Hot and Cold, so a row with a number or with no more labels is data.
    if numbers or len(meanings) < 3:
        return "streams" if is_of_streams else ""
    if {"hot_side", "cold_side"} <= meanings:
        # Hot and cold streams side by side have a CP, or each have their own duty.
        is_side_by_side = found.count("duty") > 1 or (has_cp and not options.of_exchangers)
        return "streams" if is_of_streams and is_side_by_side else "exchangers"
    if above == "exchangers" and {"stream_side", "utility_side"} <= meanings and not has_cp:
        return "exchangers"
    if is_of_streams:
        return "streams"
    lists_heaters = "stream_side" in meanings and bool({"utility_side", "duty"} & meanings)
    is_expected = options.of_exchangers or above == "exchangers"
    return "exchangers" if lists_heaters and is_expected else ""


def _labels(texts: list[str], options: Options, of_exchangers: bool) -> list[Label]:
    """Return what each text means, by the user's ``columns`` or else by its words."""
    given = {}
    if of_exchangers == options.of_exchangers:
        given = {name.casefold(): Label(key) for key, name in options.columns.items() if name}
    words = options.words(of_exchangers)
    return [given.get(text.casefold()) or parse_label(text, words) for text in texts]


class Role(NamedTuple):
    #: "hot", "cold" or "both"; empty if it is not said.
    kind: str = ""
    #: Whether it is a utility; None if that is not said.
    utility: bool | None = None


@lru_cache(maxsize=1024)
def role_in(text: str, words: Words) -> Role | None:
    """Return what a type cell says, or None if it is no type. A blank cell says nothing."""
    if not text or is_blank(text):
        return Role()
    for meaning in TYPES:
        if words.means(text, meaning) or (CODES.get(text) == meaning and text not in words.own):
            kind, noun = meaning.split()
            return Role(kind, utility=True) if noun == "utility" else Role(kind)
    for sense in words.senses(text):
        kinds = sense & {"hot", "cold", "both"}
        if len(kinds) < 2 and sense - kinds <= _QUALIFIERS and sense != {"plain"}:
            if "process" in sense:
                return Role("".join(kinds), utility=False)
            return Role("".join(kinds), True if sense & {"utility", "service", "both"} else None)
    return Role(utility=True) if normalized(text) == "u" else None


def role_of_title(title: str, words: Words) -> Role | None:
    """Return what the title of a section, a table or a sheet says, or None if it says nothing."""
    is_short_for_a_type = any(words.means(title, word) for word in ("both", *TYPES[:2]))
    if len(title) < 2 or is_blank(title) or is_short_for_a_type:
        return None  # as a title, "Source" or "C" could mean anything
    opening = re.match(r"(?i)\W{0,9}(hot|cold)?[\W_]?utilit", title)  # "Hot utility prices"
    return role_in(title, words) or (Role((opening[1] or "").lower(), True) if opening else None)


@lru_cache(maxsize=16384)
def named_utility(name: str, words: Words) -> Role | None:
    """Return a role for a name such as "LP steam" or "HU1". Only the second is surely a utility."""
    stem = _LEVEL.sub(" ", name[:200]).strip()
    role = role_in(stem, words) if len(stem) > 2 or stem in ("HU", "CU") else None
    if role and role.utility and role.kind != "both":
        return role
    kinds = {"heating medium": "hot", "cooling medium": "cold"}
    return next((Role(kind) for medium, kind in kinds.items() if words.means(stem, medium)), None)


def switch_in(text: str, words: Words) -> bool | None:
    """Return True for a yes and False for a no, in any of their words, and else None."""
    if re.search(r"\d", text):
        return {"0": False, "1": True}.get(text)
    if words.means(text, "yes"):
        return True
    return False if words.means(text, "no") else None
