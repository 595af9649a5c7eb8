"""Settings and the reader's messages, for someone who knows no names from the code."""

import re

from hensnb.io.tables.meanings import MEANINGS

OBJECTIVES = {
    "auto": "Least cost, if the data give one",
    "exchangers": "Fewest exchangers at the energy targets",
    "cost": "Least annual cost",
}
#: The ways to choose the pairs: our own search, the paper's nine heuristics, and an exact model.
METHOD_NAMES = {
    "auto": "Automatic search (recommended)",
    "flpr": "Fractional LP rounding (FLPR)",
    "lrr": "Lagrangian relaxation rounding (LRR)",
    "crr": "Covering relaxation rounding (CRR)",
    "wfg": "Water filling, greedy (WFG)",
    "wfm": "Water filling with a MILP (WFM)",
    "lhm": "Largest heat match, greedy (LHM)",
    "lfm": "Largest fraction match (LFM)",
    "lhm-lp": "Largest heat match with an LP (LHM-LP)",
    "ss": "Shortest stream first (SS)",
    "tightened": "Tightened transshipment MILP (timed, so it may vary)",
}
_PLAIN_NAMES = {
    "t_supply": "supply temperature",
    "t_target": "target temperature",
    "dt_min": "ΔTmin",
    **{
        key: MEANINGS[key].label
        for key in ("dt_contribution", "max_temperature", "min_temperature")
    },
}
_KEYS = "|".join(key for key in MEANINGS if "_" in key)
#: A quoted text, which is the user's own, or else the code name of a column.
_CODE_NAME = re.compile(rf"""(?<!\w)('[^']*'|"[^"]*")|\b({_KEYS})\b""")


def in_words(text: str) -> str:
    """Return one of the reader's messages with words in place of names such as t_supply."""

    def words(found: re.Match[str]) -> str:
        quoted, key = found.groups()
        if quoted:
            return quoted
        return _PLAIN_NAMES.get(key) or key.replace("_", " ")

    return _CODE_NAME.sub(words, text)
