"""The reader's messages, for someone who knows none of the names in the code."""

import re

from hensnb.io.tables.headers import MEANINGS

#: A quoted text, which is the user's own, or else the code name of a column.
_CODE_NAME = re.compile(
    rf"""(?<!\w)('[^']*'|"[^"]*")|\b({"|".join(m for m in MEANINGS if "_" in m)})\b"""
)
_WORDS = {
    "t_supply": "supply temperature",
    "t_target": "target temperature",
    "dt_min": "ΔTmin",
    "dt_contribution": "ΔT contribution",
}


def in_words(text: str) -> str:
    """Return one of the reader's messages with words in place of names such as t_supply."""

    def words(found: re.Match[str]) -> str:
        return found[1] or _WORDS.get(found[2], found[2].replace("_", " "))

    return _CODE_NAME.sub(words, text).replace(" or NaN", "")
