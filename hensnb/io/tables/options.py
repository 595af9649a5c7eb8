"""The arguments with which a user settles what a file leaves open."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from hensnb.errors import InputError, suggest
from hensnb.io.tables.headers import MEANINGS


@dataclass
class Options:
    """See `hensnb.read`. ``notes`` collects what was understood and assumed."""

    columns: Mapping[str, str | None] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None
    encoding: str | None = None
    prefer: str | None = None
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if not set(self.columns) <= set(MEANINGS) and set(self.columns.values()) <= set(MEANINGS):
            self.columns = {str(meaning): header for header, meaning in self.columns.items()}
        for argument in ("columns", "units"):
            for key in getattr(self, argument):
                if key not in MEANINGS:
                    raise InputError(
                        f"{argument} has the key {key!r}.{suggest(str(key), MEANINGS)} "
                        f"Use keys from {', '.join(MEANINGS)}."
                    )
        if self.decimal not in (None, ".", ","):
            raise InputError(f"decimal is {self.decimal!r}. Give '.' or ','.")
        if self.prefer not in (None, "cp", "duty"):
            raise InputError(f"prefer is {self.prefer!r}. Give 'cp' or 'duty'.")

    def note(self, text: str) -> None:
        if text not in self.notes[-50:]:
            self.notes.append(text)
