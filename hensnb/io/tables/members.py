"""Turn entries into streams, utilities and rules, settling what needs more than one row."""

import re
from collections import Counter
from dataclasses import replace

from hensnb.core.problem import Problem
from hensnb.core.streams import Kind, Stream, Utility
from hensnb.errors import InputError, suggest
from hensnb.io.tables.entries import Entry
from hensnb.io.tables.numbers import is_blank
from hensnb.io.tables.options import Options


def build_streams(rows: list[Entry], options: Options) -> list[tuple[Stream, list[Entry]]]:
    """Return each stream with its rows. Rows of one name that meet end to end are one stream."""
    for before, row in zip(rows, rows[1:], strict=False):
        follows = row.t_supply == before.t_target and len({row.kind, before.kind} - {""}) < 2
        if follows and not row.name:  # as under a merged cell
            row.name, row.zone = before.name, before.zone
    _settle_kinds(rows, options)
    _name_the_nameless(rows, "", options)

    chains: list[list[Entry]] = []
    by_end: dict[tuple[str, str, str, float], list[Entry]] = {}
    for row in sorted(rows, key=_flow_order):
        key = (row.zone, row.name, row.kind)
        chain = by_end.pop((*key, row.t_supply), [])
        if not chain:
            chains.append(chain)
        chain.append(row)
        by_end[(*key, row.t_target)] = chain
    position = {id(row): at for at, row in enumerate(rows)}

    result = []
    for chain in sorted(chains, key=lambda chain: min(position[id(row)] for row in chain)):
        parts = [
            Stream(
                r.name,
                r.t_supply,
                r.t_target,
                duty=r.duty,
                kind=r.kind,
                dt_contribution=r.dt_contribution,
            )
            for r in chain
        ]
        result.append((Stream.join(chain[0].name, parts), chain))
        if chain[1:]:
            options.note(f"{len(chain)} rows named {chain[0].name!r} meet end to end: one stream.")
    if len(zones := {row.zone for row in rows} - {""}) > 1:
        options.note(f"The {len(zones)} zones are taken together, as one network.")
    return result


def _flow_order(row: Entry) -> tuple[float, float]:
    sign = -1 if row.kind == "hot" else 1
    return sign * row.t_supply, sign * row.t_target


def _settle_kinds(rows: list[Entry], options: Options) -> None:
    """Check the duties' signs, and decide rows at one temperature by their neighbours or sign."""
    hot_sign = 0
    if any(row.sign < 0 for row in rows):
        signed = [(r, r.sign if r.kind == "hot" else -r.sign) for r in rows if r.sign and r.kind]
        hot_sign = max((1, -1), key=Counter(sign for _, sign in signed).__getitem__) * bool(signed)
        for row, sign in signed:
            if sign != hot_sign:
                raise InputError(
                    f"{row.place}: the duty's sign is at odds with a {row.kind} stream, as the "
                    "other rows use signs. Correct the sign or the temperatures, or drop all signs."
                )
        options.note(f"Duties are signed: hot is {'positive' if hot_sign > 0 else 'negative'}.")
    meeting: dict[tuple[str, float], set[str]] = {}
    for row in rows:
        for t in (row.t_supply, row.t_target) if row.kind and row.name else ():
            meeting.setdefault((row.name, t), set()).add(row.kind)
    for row in (row for row in rows if not row.kind):
        kinds = meeting.get((row.name, row.t_supply), set())
        if row.sign and hot_sign:
            row.kind = "hot" if row.sign == hot_sign else "cold"
        elif len(kinds) == 1:
            (row.kind,) = kinds
        else:
            raise _undecided(row, "hot (condensing) or cold (boiling)")
        options.note(f"{row.place} stays at one temperature; the other rows make it {row.kind}.")


def _undecided(row: Entry, choices: str) -> InputError:
    return InputError(
        f"{row.place}: {row.name or 'the row'!r} stays at {row.t_supply:g}, so it could be hot or "
        f"cold. Add a type column that says {choices}."
    )


def _name_the_nameless(rows: list[Entry], infix: str, options: Options) -> None:
    taken, number = {row.name for row in rows}, Counter[str]()
    for row in (row for row in rows if not row.name):
        while not row.name or row.name in taken:
            number[row.kind] += 1
            row.name = f"{row.kind[0].upper()}{infix}{number[row.kind]}"
    if number:
        options.note(f"Rows with no name are called H{infix}1, C{infix}1 and so on.")


def build_utilities(rows: list[Entry], options: Options) -> list[tuple[Utility, list[Entry]]]:
    """Return each utility with its row. One of type Both is a hot and a cold utility."""
    for row in (row for row in rows if not row.kind):
        raise _undecided(row, "hot utility or cold utility")
    _name_the_nameless(rows, "U", options)
    unpriced = [repr(row.name) for row in rows if row.cost is None]
    default = 1.0 if len(unpriced) == len(rows) else 0.0
    if unpriced:
        options.note(f"No price is given for {', '.join(unpriced)}, so {default:g} is assumed.")
    result = []
    for row in rows:
        high, low = sorted((row.t_supply, row.t_target), reverse=True)
        ranges: dict[Kind, tuple[float, float]] = {"hot": (high, low), "cold": (low, high)}
        cost = default if row.cost is None else row.cost
        for kind, ends in ranges.items():
            if row.kind in (kind, "both"):
                utility = Utility(row.name, kind, *ends, cost, row.dt_contribution)
                result.append((utility, [replace(row, kind=kind)]))
        if row.kind == "both":
            options.note(f"{row.name!r} can both heat and cool, so it is listed on each side.")
    return result


def rules(problem: Problem, origins: list[list[Entry]], rule: str) -> list[tuple[str, str]]:
    """Return the pairs in a forbidden or required column, given each member's rows."""
    pairs = []
    for member, rows in zip(problem.members, origins, strict=True):
        for row in (row for row in rows if not is_blank(getattr(row, rule) or None)):
            text, side = getattr(row, rule), "cold" if member.kind == "hot" else "hot"
            known = problem.names(side)
            for other in [text] if text in known else re.split(r"\s*[,;|]\s*", text.strip(",;|")):
                if other not in known:
                    raise InputError(
                        f"{row.place}: the {rule} match {other!r} is no {side} stream or utility."
                        f"{suggest(other, known)} List names, separated by commas."
                    )
                pairs.append((member.name, other) if side == "cold" else (other, member.name))
    return pairs
