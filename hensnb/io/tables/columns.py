"""Match a row of headers to meanings."""

from dataclasses import dataclass

from hensnb.errors import InputError
from hensnb.io.tables.headers import Header, parse_header, squashed
from hensnb.io.tables.options import Options
from hensnb.io.tables.sheet import Row, Sheet, text_of
from hensnb.io.tables.units import compound


@dataclass
class Column:
    index: int
    header: str
    meaning: str
    unit: str


def recognised(row: Row, options: Options) -> list[Column]:
    """Return the cells of a row that read as headers. The user's mapping comes first."""
    mapped = {str(h).strip().casefold(): m for m, h in options.columns.items() if h is not None}
    exact = {str(h).strip(): m for m, h in options.columns.items() if h is not None}
    texts = [text_of(cell) for cell in row.cells]
    claimed = {exact[text] for text in texts if text in exact}
    found = []
    for index, text in enumerate(texts):
        meaning = exact.get(text)
        if meaning is None and mapped.get(text.casefold()) not in claimed:
            meaning = mapped.get(text.casefold())
        header = parse_header(text) if text[:1] and not text[0].isdigit() else None
        if meaning:
            bracketed = parse_header("duty " + text[min(map((text + "([").index, "([")) :])
            unit = (header or bracketed or Header("")).unit
            found.append((Column(index, text, meaning, unit), True))
        elif header and options.columns.get(header.meaning, "") is not None:
            found.append((Column(index, text, *header), False))
    chosen = {column.meaning for column, by_user in found if by_user}
    return [column for column, by_user in found if by_user or column.meaning not in chosen]


def is_header(columns: list[Column]) -> bool:
    """Tell whether these columns can head a table of streams or utilities."""
    meanings = {column.meaning for column in columns}
    if {"t_supply", "t_target"} <= meanings:
        return True
    one_temperature = {"temperature", "t_supply"} & meanings
    return bool(one_temperature and {"name", "id"} & meanings and {"type", "cost"} & meanings)


def settle(sheet: Sheet, row: Row, columns: list[Column], options: Options) -> dict[str, Column]:
    """Give each meaning one column, using the units to tell look-alikes apart."""
    has_flow = any(column.meaning == "flow" for column in columns)
    has_specific = any(column.meaning == "specific_heat" for column in columns)
    several_cp = sum(column.meaning == "cp" for column in columns) > 1
    for column in columns:
        unit = compound(column.unit) if column.unit else None
        if column.meaning in options.columns:
            continue
        if column.meaning == "cp" and unit:
            if unit.measures("J/kg/K") or unit.measures("J/mol/K"):
                column.meaning = "specific_heat"
        elif column.meaning == "duty" and unit:
            if unit.measures("J/kg") or unit.measures("J/mol"):
                column.meaning = "specific_enthalpy"
        elif column.meaning == "cp" and has_flow and not has_specific:
            if column.header in ("cp", "Cp", "c_p", "C_p"):
                column.meaning = "specific_heat"
            elif squashed(column.header) in ("cp", "heatcapacity") and not several_cp:
                raise InputError(
                    f"{sheet.where(row, column.index, column.header)}: beside a flow column this "
                    "could be the specific heat or the heat capacity flow rate. Add its unit, or "
                    f"give columns={{'cp': {column.header!r}}} or "
                    f"columns={{'specific_heat': {column.header!r}}} (--column)."
                )

    # Of several names, "Name" beats "Stream". Any other clash is for the user to settle.
    named = [c for c in columns if c.meaning == "name" and "name" in squashed(c.header)]
    settled: dict[str, Column] = {}
    for column in columns:
        if column.meaning == "name" and len(named) == 1 and column is not named[0]:
            continue
        first = settled.setdefault(column.meaning, column)
        if first is not column and column.meaning not in ("id", "name", "zone"):
            raise InputError(
                f"{sheet.where(row, column.index, column.header)}: this and {first.header!r} both "
                f"read as {column.meaning}. Choose with columns={{{column.meaning!r}: "
                f"{first.header!r}}} (--column), or rename one."
            )
    for weak, strong in (("id", "name"), ("temperature", "t_supply")):
        if weak in settled:
            settled.setdefault(strong, settled.pop(weak))
    for meaning, column in settled.items():
        column.unit = options.units.get(meaning, column.unit)
    return settled
