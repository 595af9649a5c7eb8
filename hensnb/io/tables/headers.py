"""What a column header means.

A header is recognised only if every word in it is known, so that an unknown qualifier or unit
leaves the column unread, and reported, rather than misread.
"""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from hensnb.io.tables.units import compound, temperature_scale


def _phrase(words: str, fillers: str) -> re.Pattern[str]:
    return re.compile(f"(?:{fillers})*(?:{words})(?:{words}|{fillers})*")


_DEGREES = "temperature|temp|t|stream|utility|spec|of"
_DELTA = "(?:d|delta)"
_VOCABULARY = {
    "dt_min": _phrase(
        f"{_DELTA}?tmin(?:imum)?|min(?:imum)?(?:{_DELTA}t|(?:temp(?:erature)?)?(?:approach|difference))"
        "|hrat|emat",
        "global|temperature|temp|difference|value",
    ),
    "dt_contribution": _phrase(
        f"(?:{_DELTA}t(?:min)?|temp(?:erature)?)(?:cont(?:r|rib|ribution)?|shift)|contribution",
        "stream|individual",
    ),
    "t_supply": _phrase(
        "supply|inlet|input|initial|start|source|entry|from|in|t(?:s|sup|i|1)", _DEGREES
    ),
    "t_target": _phrase(
        "target|outlet|output|final|end|return|exit|to|out|t(?:t|tar|targ|tgt|f|2)", _DEGREES
    ),
    "temperature": re.compile("(?:utility)?(?:temperature|temp|t)(?:level)?"),
    "specific_heat": _phrase("specificheat(?:capacity)?", "cp|c"),
    "cp": _phrase("[mfw]?cp|mdotcp|heatcapacity|capacity(?:flow|rate)", "flow|rate|stream|mass"),
    "specific_enthalpy": _phrase("latentheat|specificenthalpy", "change"),
    "duty": _phrase(
        f"duty|load|q|qdot|{_DELTA}[hq]|enthalpy|heat|power",
        "flow|rate|change|total|thermal|stream",
    ),
    "flow": re.compile("(?:mass|molar)?flow(?:rate)?(?:m|f)?|massrate|mdot|m|f"),
    "cost": _phrase("cost|price", "unit|energy|utility"),
    "type": _phrase("type|kind|hot(?:or)?cold|hc|category", "stream|utility|of"),
    "name": re.compile("(?:hot|cold|process)?(?:streams?|utility|utilities)?(?:name|label|tag)?"),
    "id": re.compile("(?:stream|utility)?(?:id|no|number|description)"),
    "zone": re.compile("(?:process)?zone|plant"),
    "active": re.compile("active|enabled|included?"),
    "forbidden": _phrase("forbidden|prohibited", "matches|match|with"),
    "required": _phrase("required|compulsory|mandatory", "matches|match|with"),
}
MEANINGS = tuple(_VOCABULARY)
TEXT_MEANINGS = ("type", "name", "id", "zone", "active", "forbidden", "required")
_BRACKETS = re.compile(r"\[([^\]]*)\]|\{([^}]*)\}|\(((?:[^()]|\([^()]*\))*)\)")


class Header(NamedTuple):
    meaning: str
    unit: str = ""


def squashed(text: str) -> str:
    """Return lower-case letters and digits alone, with Δ spelt d."""
    text = re.sub(r"[Δ∆δ]|^\?", "d", unicodedata.normalize("NFKC", text)).replace("ṁ", "m")
    return re.sub(r"[\W_]", "", text.lower())


def _meaning(text: str) -> str | None:
    key = squashed(text)
    if not 0 < len(key) <= 48 or key.startswith("ttt") or key in ("hot", "cold", "process"):
        return None
    return next((name for name, form in _VOCABULARY.items() if form.fullmatch(key)), None)


def is_unit(text: str) -> bool:
    """Tell whether ``text`` is a unit of any quantity in a stream table."""
    priced = re.match(r"(?i)\W*([$€£¥]|usd|eur|gbp|nzd)", text)
    return bool(priced or temperature_scale(text) or compound(text))


@lru_cache(maxsize=4096)
def parse_header(text: str) -> Header | None:
    """Return a header's meaning and unit, or None if it is not one that we read."""
    if len(text) > 120:
        return None
    bracketed = ["".join(groups).strip() for groups in _BRACKETS.findall(text)]
    bare = _BRACKETS.sub(" ", text)
    # A unit may follow with no brackets: "duty_kW", "Ts, °C", "CP kJ/(s K)".
    whole = None if re.search("[°º℃℉$€£]", bare) else _meaning(bare)
    for gap in re.finditer(r"[\s_,/]+|(?=[°º℃℉])", text):
        meaning, rest = _meaning(text[: gap.start()]), text[gap.end() :]
        numeric = meaning not in TEXT_MEANINGS and rest and not _BRACKETS.match(rest)
        # "T_in_F" would also read as a bare name, with its last letter taken for a word.
        if meaning and numeric and (whole is None or squashed(rest) == "f") and is_unit(rest):
            return Header(meaning, rest)
    if whole is None:
        return None
    if whole == "temperature" and bracketed and _meaning(bracketed[0]) in ("t_supply", "t_target"):
        whole = _meaning(bracketed[0]) or whole
    units = [part for part in bracketed if part not in ("", "-") and _meaning(part) != whole]
    return Header(whole, "" if whole in TEXT_MEANINGS else " ".join(units))
