"""Stage 5: turn entries into utilities, with their kinds and their prices."""

from collections.abc import Sequence

from hensnb.core.problem import Caution, Note
from hensnb.core.questions import Choice, Place, argument, ask
from hensnb.core.streams import KINDS, AssumedPrice, Stream, Utility
from hensnb.io.tables.entries import Entry
from hensnb.io.tables.numbers import is_blank, typed_number
from hensnb.io.tables.options import Options
from hensnb.io.tables.scales import Scales
from hensnb.io.tables.streams import kind_by_name, limits_in, refusal, with_names
from hensnb.io.tables.units import currency_code
from hensnb.io.tables.values import ASSUMED


def utilities_of(
    entries: Sequence[Entry], streams: Sequence[Stream], scales: Scales, options: Options
) -> tuple[list[tuple[Utility, list[Entry]]], list[Note]]:
    """Return each utility with its row. One of type Both is a hot and a cold utility."""
    notes = [note for entry in entries for note in entry.notes]
    temperatures = [t for stream in streams for t in (stream.t_supply, stream.t_target)]
    typed = []
    for entry in entries:
        if not entry.kind:
            entry = entry._replace(kind=_kind(entry, min(temperatures), max(temperatures)))
            text = f"by its temperature or its name, {entry.name!r} is a {entry.kind} utility."
            notes.append(Note(f"{entry.place}: {text}", "utilities"))
        typed.append(entry)
    prices = _prices(typed, scales, options)
    result = []
    for entry, (cost, unit) in zip(with_names(typed, "U"), prices, strict=True):
        record, name = entry.record, entry.name
        is_fed = not is_blank(record.table.cell(record.row, "fed_by"))
        for meaning, value in (limits_in(record) | {"fed_by": is_fed}).items():
            if value is not False:
                doubt = "this row is a utility, and only a process stream has this. Empty the cell."
                raise refusal(record, meaning, doubt)
        if record.has("flow") and "max_load" in record.table.words.mentioned(
            record.where("flow").header
        ):
            doubt = (
                "a utility's limit cannot be a flow. Give it as heat, in a column headed Max load."
            )
            raise refusal(record, "flow", doubt)
        for kind in (kind for kind in KINDS if entry.kind in (kind, "both")):
            directed = entry.directed(kind)
            min_glide = record.number("min_glide") or None
            if min_glide and min_glide > abs(directed.t_supply - directed.t_target) + 1e-9:
                doubt = "this is more than the utility's whole glide. Give less, or empty the cell."
                raise refusal(record, "min_glide", doubt)
            utility = Utility(
                name,
                kind,
                directed.t_supply,
                directed.t_target,
                cost,
                record.number("dt_contribution"),
                max_load=record.number("max_load"),
                loop=bool(record.switch("loop")),
                min_glide=min_glide,
                film_coefficient=record.number("film_coefficient") or None,
                cost_per=scales.price_period(unit),
                present_load=record.number("present_load"),
                emission_factor=record.number("emission_factor"),
                quote=(unit, scales.convert("cost", 1.0, unit, entry.place)),
            )
            result.append((utility, [directed]))
        if utility.max_load == 0:
            text = "with a limit of 0, this utility is never used. For no limit, empty the cell."
            notes.append(Caution(f"{record.where('max_load')}: {text}", "utilities"))
        if not utility.is_priced:
            notes.append(
                Note(f"No price is given for {name!r}, so {cost:g} is assumed.", "utilities")
            )
    _check_currencies(result)
    return result, notes


def _kind(entry: Entry, coldest: float, hottest: float) -> str:
    """Return the kind of an untyped utility, by its temperature and its name if they agree."""
    words = entry.record.table.words
    mentioned = words.mentioned(entry.name)
    kinds = set()
    if {"steam", "heater", "hot"} & mentioned:
        kinds.add("hot")
    if {"cooler", "cold"} & mentioned:
        kinds.add("cold")
    is_raised = "raising" in mentioned or (entry.record.number("cost", signed=True) or 0) < 0
    if len(kinds) > 1 or is_raised:
        kinds = set()  # the name is ambiguous, or the utility is raised and not used
    if max(entry.t_supply, entry.t_target) >= hottest:
        kinds.add("hot")
    elif min(entry.t_supply, entry.t_target) <= coldest:
        kinds.add("cold")
    # A name that is a type, such as "HU" or one that the user has given, decides.
    is_type = any(words.means(entry.name, f"{kind} utility") for kind in KINDS)
    return kinds.pop() if len(kinds) == 1 and not is_type else kind_by_name(entry, "utility")


def _prices(entries: Sequence[Entry], scales: Scales, options: Options) -> list[tuple[float, str]]:
    """Return each price with the unit that it was written in. A blank among prices is asked for."""
    priced = [entry for entry in entries if "cost" in entry.record.values]
    prices: list[tuple[float, str]] = []
    for entry in entries:
        record = entry.record
        given = next((options.prices[key] for key in entry.handles if key in options.prices), None)
        like = entry if "cost" in record.values else next(iter(priced), None)
        unit = like.record.values["cost"].unit if like else ""
        if given is not None:
            price = typed_number(str(given), options.decimal or "", Place(argument("prices")))
            prices.append((scales.convert("cost", price, unit, entry.place), unit))
        elif record.text("cost").endswith(ASSUMED):
            prices.append((AssumedPrice(record.values["cost"].written), ""))
        elif (cost := record.number("cost", signed=True)) is not None:
            prices.append((cost, unit))
        elif priced or options.prices:
            key = entry.handles[0]
            raise ask(
                record.where("cost"),
                f"{entry.name or 'this utility'!r} has no price, and others have one. Taken as "
                "free, it would be used before them.",
                Choice(f"If it has a price in {unit or 'their unit'}", {"prices": {key: 10}}, True),
                Choice("If it is free", {"prices": {key: 0}}),
                record.table.leaving_out([record.row]),
            )
        else:
            prices.append((AssumedPrice(1.0), ""))
    return prices


def _check_currencies(utilities: list[tuple[Utility, list[Entry]]]) -> None:
    stated = [(utility.currency, entry) for utility, (entry,) in utilities if utility.currency]
    for currency, entry in stated:
        if currency_code(currency) != currency_code(stated[0][0]):
            raise ask(
                entry.record.where("cost"),
                f"this price is in {currency}, but that of {stated[0][1].name!r} is in "
                f"{stated[0][0]}. Give all prices in one currency.",
            )
