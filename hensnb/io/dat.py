"""The two text formats of the paper's benchmarks: stream tables and interval heats."""

import math
import re
from collections.abc import Iterator

import numpy as np

from hensnb.core import Instance, Kind, Stream, Utility, finite, limits
from hensnb.core.problem import Note, Problem
from hensnb.errors import InputError, UnsupportedError

_DT_MIN = re.compile(r"^[ \t]*DTmin[ \t]+(\S+)[ \t\r]*$", re.I | re.M)
_ROW = re.compile(r"^[ \t]*([HC])([SU])\S*[ \t]+[-+.\d]", re.I | re.M)
_SIZE = re.compile(r"(Cost|n|m|k)\s*=\s*(.*)")
_HEATS = re.compile(r"^[ \t]*Q([HC])\[(\d{1,9})\][ \t]*:(.*)", re.M)
_RESIDUAL = re.compile(r"R\[(\d{1,9})\]\s*=\s*(.*)")


def is_dat(text: str) -> bool:
    """Tell by content whether ``text`` is in either format."""
    if _HEATS.search(text):
        return True
    stated = _DT_MIN.search(text)
    following = text[stated.end() :].lstrip() if stated else ""
    return bool(_ROW.match(following))


def parse_dat(text: str, name: str, place: str) -> Problem | Instance:
    """Parse either format. ``place`` names the file in errors."""
    if _HEATS.search(text):
        return _parse_instance(text, name, place)
    return _parse_problem(text, name, place)


def _lines(text: str, place: str) -> Iterator[tuple[str, str]]:
    for number, line in enumerate(text.splitlines(), start=1):
        if line.strip() and not line.lstrip().startswith("#"):
            yield f"{place}, line {number}", line.strip()


def _parse_problem(text: str, name: str, place: str) -> Problem:
    dt_min: float | None = None
    streams, utilities = [], []
    notes: list[str] = []
    for here, line in _lines(text, place):
        row = _ROW.match(line)
        fields = line.split()
        if dt_min is None:
            if stated := _DT_MIN.match(line):
                dt_min = finite(stated[1], "DTmin", here, signed=False)
            elif row:
                raise InputError(f"{here}: a stream comes before DTmin. Move it below.")
            continue
        is_stream = row is not None and row[2].upper() == "S"
        field_counts = (4,) if is_stream else (4, 5)
        if not row or len(fields) not in field_counts:
            raise InputError(
                f"{here}: cannot read {line[:60]!r}. Give a name that starts with HS, CS, HU or "
                "CU, the inlet and outlet temperatures, and FCp or a unit cost."
            )
        kind: Kind = "hot" if row[1].upper() == "H" else "cold"
        inlet = finite(fields[1], "the inlet", here)
        outlet = finite(fields[2], "the outlet", here)
        value = finite(fields[3], "the value", here)
        if is_stream:
            try:
                streams.append(Stream(fields[0], inlet, outlet, value, kind=kind))
            except InputError as error:
                raise InputError(f"{here}: {error}") from None
            continue
        runs_backwards = inlet < outlet if kind == "hot" else inlet > outlet
        if runs_backwards:
            text = f"{fields[0]} runs the wrong way; only its inlet, {inlet:g}, is used."
            notes.append(Note(text, "utilities"))
            outlet = inlet
        utilities.append(Utility(fields[0], kind, inlet, outlet, value))
    if dt_min is None:
        raise InputError(f"{place} has no DTmin line. Add one, such as 'DTmin 10'.")
    return Problem(streams, dt_min, utilities, name=name, convention="paper", notes=notes)


def _parse_instance(text: str, name: str, place: str) -> Instance:
    header: dict[str, float] = {}
    rows, residuals = [], []
    for here, line in _lines(text, place):
        if size := _SIZE.fullmatch(line):
            if size[1] in header:
                raise InputError(f"{here}: {size[1]}= is given twice. Keep one.")
            header[size[1]] = finite(size[2], size[1], here)
        elif heats := _HEATS.match(line):
            rows.append((here, heats[1], int(heats[2]), heats[3].split()))
        elif residual := _RESIDUAL.fullmatch(line):
            residuals.append((here, int(residual[1]), finite(residual[2], "the residual", here)))
        elif rows:
            raise InputError(f"{here}: cannot read {line[:60]!r}. Give a QH, QC or R line.")
    for key in "nmk":
        if header.get(key, 0) < 1 or header[key] % 1:
            raise InputError(f"{place} needs a line {key}= with a whole number, 1 or more.")
    n, m, k = (int(header[key]) for key in "nmk")
    limits.enforce_instance_size(n + m, k, place)

    tables = {"H": np.zeros((n, k)), "C": np.zeros((m, k))}
    missing = {(side, i) for side, table in tables.items() for i in range(len(table))}
    for here, side, i, fields in rows:
        if (side, i) not in missing:
            raise InputError(
                f"{here}: Q{side}[{i}] is repeated or out of range. Number the rows from 0 to "
                f"{len(tables[side]) - 1}, once each."
            )
        missing.remove((side, i))
        _fill(tables[side][i], fields, here)
    if missing:
        side, i = min(missing)
        raise InputError(f"{place} has no line Q{side}[{i}]. Add it, or correct n= and m=.")

    instance = Instance(tables["H"], tables["C"], name=name, cost=header.get("Cost"))
    for here, t, stored in residuals:
        if t > k or abs(stored - instance.residuals[t]) > 1e-6 * instance.total:
            raise InputError(
                f"{here}: R[{t}]= {stored:g} disagrees with the heats. Correct it, or delete "
                "the R lines, which are optional."
            )
    return instance


def _fill(row: np.ndarray, fields: list[str], here: str) -> None:
    labels = fields[::2]
    intervals = [int(label[1:]) for label in labels if re.fullmatch(r"T\d{1,9}", label)]
    if (
        len(fields) % 2
        or len(set(intervals)) < len(labels)
        or max(intervals, default=0) >= len(row)
    ):
        raise InputError(
            f"{here}: give pairs such as 'T2 1166.9', with each interval from T0 to "
            f"T{len(row) - 1} at most once."
        )
    for t, value in zip(intervals, fields[1::2], strict=True):
        row[t] = finite(value, f"the heat in T{t}", here, signed=False)


def format_dat(item: Problem | Instance) -> str:
    """Return the text of a stream table or an interval file. Neither format keeps names."""
    if item.forbidden or item.required:
        raise UnsupportedError("A .dat file cannot hold forbidden or required matches. Drop them.")
    lines = _format_problem(item) if isinstance(item, Problem) else _format_instance(item)
    return "\n".join(lines) + "\n"


def _format_problem(problem: Problem) -> Iterator[str]:
    if problem.dt_min is None:
        raise UnsupportedError("A .dat stream table needs one ΔTmin. Write the instance instead.")
    yield f"DTmin {problem.dt_min!r}"
    for number, row in enumerate(problem.members):
        if isinstance(row, Stream) and row.limits:
            raise UnsupportedError(
                f"A .dat stream table cannot hold {row.name!r}: it has no soft streams, and no "
                "limits on temperature or branches. Write a .csv or .xlsx file instead."
            )
        first = row.segments[0]
        value = row.cost if isinstance(row, Utility) else first.cp
        loses_data = len(row.segments) > 1 or first.dt_contribution is not None or math.isnan(value)
        if isinstance(row, Utility):
            glides = abs(row.t_supply - row.t_target) > 1 and problem.convention == "physical"
            loses_data = loses_data or glides or row.max_load is not None or row.loop
        if loses_data:
            raise UnsupportedError(
                f"A .dat stream table cannot hold {row.name!r}: it has no segments, latent "
                "heat, ΔT contributions, or gliding or limited utilities. Write the instance "
                "instead."
            )
        prefix = row.kind[0].upper() + ("U" if isinstance(row, Utility) else "S")
        label = row.name if re.fullmatch(prefix + r"\S*", row.name) else f"{prefix}{number}"
        yield f"{label} {row.t_supply!r} {row.t_target!r} {value:.15g}"


def _format_instance(instance: Instance) -> Iterator[str]:
    if instance.cost is not None:
        yield f"Cost={float(instance.cost)!r}"
    yield from (f"n={instance.n}", f"m={instance.m}", f"k={instance.k}")
    for side, table in (("H", instance.supply), ("C", instance.demand)):
        for i, row in enumerate(table.tolist()):
            yield f"Q{side}[{i}]: " + " ".join(f"T{t} {q!r}" for t, q in enumerate(row) if q)
    for t, residual in enumerate(instance.residuals.tolist()):
        yield f"R[{t}]= {residual!r}"
