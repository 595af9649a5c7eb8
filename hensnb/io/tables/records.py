"""Stage 1 for JSON (OpenPinch's too), DataFrames and plain Python rows."""

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import accumulate
from typing import Any

import numpy as np

from hensnb.core import limits
from hensnb.core.questions import listed
from hensnb.errors import InputError
from hensnb.io.tables.cells import Measured, Sheet
from hensnb.io.tables.labels import parse_label, role_of_title
from hensnb.io.tables.numbers import approximate
from hensnb.io.tables.options import Options
from hensnb.io.tables.words import Words, normalized


def parse_json(text: str, place: str) -> Any:
    """Parse JSON within the nesting limit, refusing a key that appears twice."""
    outside_strings = re.sub(r'"[^"]*"', "", text.replace("\\\\", "").replace('\\"', ""))
    steps = (1 if bracket in "[{" else -1 for bracket in re.findall(r"[][{}]", outside_strings))
    depth = next((level for level in accumulate(steps) if level > limits.JSON_DEPTH), 0)
    remedy = "Keep only the streams and utilities."
    limits.enforce(depth, limits.JSON_DEPTH, "or more levels of nesting", place, remedy)

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        record: dict[str, Any] = {}
        for key, value in pairs:
            if key in record:
                raise InputError(f"{place}: the key {key!r} appears twice in one object. Keep one.")
            record[key] = value
        return record

    try:
        return json.loads(text, object_pairs_hook=unique, parse_constant=str)
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"{place} is not valid JSON: {error}. Correct it there.") from None


def record_sheets(source: Any, place: str, options: Options) -> Iterator[Sheet]:
    """Yield the sheet of a table, or a sheet for each key of a mapping that holds tables."""
    words = options.words()

    def is_table(key: Any, value: Any) -> bool:
        is_known = key == "data" or options.words(True).means(str(key), "exchanger")
        return _is_table(value) and (is_known or bool(role_of_title(str(key), words)))

    if not isinstance(source, Mapping) or not any(is_table(*item) for item in source.items()):
        yield _table_sheet(source, place, "", words)
        return
    if "columns" in source and "data" in source:  # pandas, orient="split"
        yield _table_sheet([source["columns"], *listed(source["data"])], place, "", words)
        return
    items = list(source.items())
    for key, value in items:  # the list grows when a mapping of settings is met
        meaning = parse_label(str(key), words).meaning
        sheet = Sheet(f"{place}, {key!r}", str(key), records=True)
        if value is None or (isinstance(value, list | dict) and not value):
            continue
        if is_table(key, value):
            yield _table_sheet(value, sheet.source, sheet.title, words)
        elif meaning in ("forbidden", "required"):
            yield sheet.filled(enumerate(([meaning, *listed(pair)] for pair in listed(value)), 1))
        elif normalized(str(key)) in ("options", "settings") and isinstance(value, Mapping):
            items.extend(value.items())
        else:
            yield sheet.filled([(0, [str(key), _cell(value)])])


def _is_table(value: Any) -> bool:
    if isinstance(value, Mapping):
        return any(isinstance(item, Mapping | list) for item in value.values())
    is_rows = isinstance(value, list | tuple) and all(not np.isscalar(item) for item in value)
    return is_rows or hasattr(value, "itertuples")


def _table_sheet(table: Any, place: str, title: str, words: Words) -> Sheet:
    if isinstance(table, Mapping):
        table = _records_of_mapping(table, place, words)
    if hasattr(table, "itertuples"):
        limits.enforce_rows(len(table), place)
        if table.index.name is not None or table.index.dtype.kind not in "iu":
            table = table.rename_axis(table.index.name or "id").reset_index(allow_duplicates=True)
        # If the labels have several levels, the last is the unit.
        labels = (f"{k[0]} [{k[-1]}]" if isinstance(k, tuple) else k for k in table.columns)
        header = [re.sub(r" \[Unnamed.*", "", k) if isinstance(k, str) else k for k in labels]
        body = table.astype(object).where(table.notna(), None).to_numpy().tolist()
    else:
        if isinstance(table, str | bytes) or not isinstance(table, Iterable):
            raise _not_a_table(place)
        body = table.tolist() if isinstance(table, np.ndarray) else list(table)
        limits.enforce_rows(len(body), place)
        body = [row._asdict() if hasattr(row, "_asdict") else row for row in body]
        if all(isinstance(row, Mapping) for row in body):
            body = [segment for row in body for segment in _segments(row, place, words)]
            header = list(dict.fromkeys(key for row in body for key in row))
            limits.enforce_columns(len(header), place)
            body = [[row.get(key) for key in header] for row in body]
        elif all(isinstance(row, list | tuple) for row in body):
            header, *body = body
        else:
            raise _not_a_table(place)
    numbered = enumerate([_cell(value) for value in row] for row in (header, *body))
    return Sheet(place, title, records=True).filled(numbered)


def _segments(record: Mapping[Any, Any], place: str, words: Words) -> list[Mapping[Any, Any]]:
    """Return a record for each of a stream's "segments", which must agree with the whole."""
    parts = record.get("segments")
    if not (isinstance(parts, list) and parts and all(isinstance(p, Mapping) for p in parts)):
        return [record]
    shared = {key: value for key, value in record.items() if key != "segments"}
    for key, value in shared.items():
        meaning = parse_label(str(key), words).meaning
        numbers = [approximate(_cell(part.get(key))) for part in parts]
        if meaning in ("t_supply", "t_target"):
            of_parts = numbers[0] if meaning == "t_supply" else numbers[-1]
        elif meaning in ("duty", "sensible", "latent"):
            of_parts = sum(numbers)
        else:
            continue
        whole = approximate(_cell(value))
        if value is not None and not math.isclose(whole, of_parts, rel_tol=5e-3):
            raise InputError(
                f"{place}: a stream has the {key} {value}, which its segments do not give. Give "
                f"each segment its {key}, so that they agree, or remove that of the stream."
            )
    return [{**shared, **part} for part in parts]


def _records_of_mapping(table: Mapping[Any, Any], place: str, words: Words) -> list[Any]:
    """Accept a list for each column, a record for each name, or a record for each column."""
    values = list(table.values())
    if values and all(isinstance(value, Mapping) for value in values):
        if sum(bool(parse_label(str(key), words).meaning) for key in table) < 3:
            return [{"id": name, **record} for name, record in table.items()]
        rows = dict.fromkeys(row for value in values for row in value)
        limits.enforce_rows(len(rows), place)
        limits.enforce_columns(len(table), place)
        return [{key: value.get(row) for key, value in table.items()} for row in rows]
    if not values or not all(isinstance(value, list | tuple | np.ndarray) for value in values):
        raise _not_a_table(place)
    if len({len(value) for value in values}) > 1:
        raise InputError(f"{place}: the columns differ in length. Give each one value a stream.")
    return [list(table), *zip(*values, strict=True)]


def _not_a_table(place: str) -> InputError:
    return InputError(
        f"{place} holds no stream table. Give a list with one record for each stream, or an "
        "object with such a list under 'streams'."
    )


def _cell(value: Any) -> Any:
    """Return a value as a cell. A list of numbers stays a list: it has a value for each period."""
    if value is None or type(value) in (str, float, int):
        return value
    if isinstance(value, Mapping) and {"value", "values"} & set(value):
        unit = value.get("unit") or value.get("units")
        if value.get("values") is None:
            number = _cell(value.get("value"))
        else:
            number = np.array(value["values"], object).ravel().tolist()
        return Measured(number, str(unit)) if unit else number
    if isinstance(value, tuple) or (isinstance(value, np.ndarray) and value.ndim):
        value = [_cell(item) for item in value]
    if hasattr(value, "magnitude"):  # a pint quantity
        return Measured(_cell(value.magnitude), f"{value.units:~C}".replace("Δ", ""))
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        # Names, as of forbidden matches, may be numbers too. Only "values" are surely periods.
        return ", ".join(value)
    return value.item() if isinstance(value, np.generic) else value
