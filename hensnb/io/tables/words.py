"""The words of a stream table, in every language that ``words.csv`` or the user gives.

A text is understood only if it can be cut wholly into known words. Case, accents, punctuation and
articles do not count, so "T_in", "Tin" and "Eintrittstemperatur" all have one sense.
"""

import csv
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any

from hensnb.core.questions import argument
from hensnb.errors import InputError, suggest
from hensnb.runtime.files import read_bytes

#: The meanings of the words in one way of cutting a text.
Sense = frozenset[str]

_ARTICLES = {"the", "de", "del", "da", "do", "la", "le", "el", "du", "des", "der"}
_SYMBOLS = str.maketrans(
    dict.fromkeys("Δ∆δ", "d") | dict.fromkeys("✓✔☑", " yes ") | dict.fromkeys("✗✘☐", " no ")
)
_LONGEST = 64
#: A Δ that was saved in a Western code page arrives as a question mark.
_LOST_DELTA = re.compile(r"(?<!\w)\?(?=\w)")
_ELIDED = re.compile(r"\b[dl]['’](?=\w)")  # the French d' and l'
_WORD = re.compile(r"[^\W_]+")


def split(text: str) -> list[str]:
    """Return the words of a text in lower case, without accents or articles."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text.translate(_SYMBOLS))
        text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    words = _WORD.findall(_ELIDED.sub(" ", _LOST_DELTA.sub("d", text.casefold())))
    return [word for word in words if word not in _ARTICLES] or words


@lru_cache(maxsize=16384)  # enough for the names in the longest table
def normalized(text: str) -> str:
    """Return the words of a text, run together."""
    return "".join(split(text))


class Words:
    """A table from each word to its meanings."""

    def __init__(
        self, meanings: Mapping[str, Sense], own: Mapping[str, Sense], of_exchangers: bool
    ) -> None:
        #: The user's own words, each of which loses any meaning that it had before.
        self.own = own
        self.meanings = {**meanings, **own}
        #: Whether they are for a table of exchangers, and not one of streams.
        self.of_exchangers = of_exchangers
        self._prefixes = {word[:end] for word in self.meanings for end in range(len(word) + 1)}
        self.senses = lru_cache(maxsize=4096)(self._senses)

    def _senses(self, text: str) -> list[Sense]:
        """Return every sense that the whole text can have, the simplest first."""
        key = normalized(text) if len(text) <= 2 * _LONGEST else ""
        if not 0 < len(key) <= _LONGEST:
            return []
        # For each position, the senses of the text before it.
        reached: dict[int, set[Sense]] = {0: {frozenset()}}
        for start in range(len(key)):
            if start not in reached:
                continue
            for end in range(start + 1, len(key) + 1):
                if key[start:end] not in self._prefixes:
                    break
                for meaning in self.meanings.get(key[start:end], ()):
                    longer = (sense | {meaning} for sense in reached[start] if len(sense) < 6)
                    reached.setdefault(end, set()).update(longer)
        return sorted(reached.get(len(key), ()), key=lambda sense: (len(sense), sorted(sense)))

    def means(self, text: str, meaning: str) -> bool:
        """Tell whether the text is one word with this meaning."""
        return meaning in self.meanings.get(normalized(text), ())

    def mentioned(self, text: str) -> Sense:
        """Return the meanings of the known words among others, as in a name or a title."""
        words = split(text[:200])
        phrases = {"".join(words), *words, *map("".join, pairwise(words))}
        for word in words:
            if not word.isascii():  # Chinese has no spaces
                phrases |= {word[i : i + n] for i in range(len(word)) for n in (1, 2, 3, 4)}
        return frozenset().union(*(self.meanings.get(phrase, ()) for phrase in phrases))


def own_words(additions: Sequence[Any]) -> dict[str, Sense]:
    """Return the words that a user gives, as dicts or as the paths of tables like ours."""
    own: dict[str, Sense] = {}
    for addition in additions:
        known = sorted(frozenset().union(*_built_in(True).meanings.values()))
        pairs = addition.items() if isinstance(addition, Mapping) else _rows(addition)
        for word, meaning in pairs:
            if meaning not in known or not normalized(str(word)):
                raise InputError(
                    f"{argument('words')} gives {word!r} the meaning {meaning!r}."
                    f"{suggest(str(meaning), known)} Give a word with letters or digits, and one "
                    f"of these meanings: {', '.join(known)}."
                )
            own[normalized(str(word))] = frozenset([meaning])
    return own


def vocabulary(own: Mapping[str, Sense] | None = None, of_exchangers: bool = False) -> Words:
    """Return the built-in words for one kind of table, with any of the user's own."""
    built_in = _built_in(of_exchangers)
    return Words(built_in.meanings, own, of_exchangers) if own else built_in


@cache
def _built_in(of_exchangers: bool) -> Words:
    meanings = dict(_built_in(False).meanings) if of_exchangers else {}
    name = "exchanger_words.csv" if of_exchangers else "words.csv"
    for word, meaning in _rows(Path(__file__).with_name(name)):
        meanings[normalized(word)] = meanings.get(normalized(word), frozenset()) | {meaning}
    return Words(meanings, {}, of_exchangers)


def table_rows(path: str | Path) -> Iterator[list[str]]:
    try:
        return csv.reader(read_bytes(path).decode("utf-8-sig").splitlines())
    except UnicodeError:
        raise InputError(f"{path} is not UTF-8 text. Save it as CSV UTF-8.") from None


def _rows(path: str | Path) -> Iterator[tuple[str, str]]:
    """Yield each word with its meaning, which stands in the first column."""
    for cells in table_rows(path):
        meaning, *words = [word.strip() for word in ";".join(cells).split(";")]
        yield from ((word, meaning) for word in words if word and meaning != "meaning")
