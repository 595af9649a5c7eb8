"""What a column can mean.

To add a meaning, give it an entry here, its words in ``words.csv``, and the way in which those
words form a header in ``header_rules.csv``. Then use its values in the last stage.
"""

from typing import NamedTuple


class Meaning(NamedTuple):
    #: The words with which a question offers it: "If it holds ...".
    description: str
    #: What its numbers measure, as `units.quantity_of` calls it. It is empty for text.
    quantity: str = ""
    #: Its header in the explorer's tables and in a saved case.
    label: str = ""


MEANINGS = {
    "name": Meaning("the name"),
    "id": Meaning("a number that serves as the name"),
    "type": Meaning("hot or cold", label="Hot or cold"),
    "role": Meaning("process stream or utility"),
    "zone": Meaning("the zone"),
    "period": Meaning("the period"),
    "active": Meaning("yes for each row to use"),
    "inactive": Meaning("yes for each row to leave out"),
    "forbidden": Meaning("the forbidden matches"),
    "required": Meaning("the required matches"),
    "t_supply": Meaning("the supply temperature", "temperature", "Supply"),
    "t_target": Meaning("the target temperature", "temperature", "Target"),
    "temperature": Meaning("a utility's one temperature", "temperature"),
    "pressure": Meaning("the pressure of steam", "pressure"),
    "cp": Meaning("the heat capacity flow rate", "cp", "CP"),
    "duty": Meaning("the whole duty", "duty", "Duty"),
    "sensible": Meaning("the sensible heat alone", "duty"),
    "latent": Meaning("a latent heat that adds to the duty", "duty"),
    "flow": Meaning("the flow", "flow"),
    "specific_heat": Meaning("the specific heat", "specific_heat"),
    "specific_enthalpy": Meaning("the change of enthalpy per unit of flow", "specific_enthalpy"),
    "cost": Meaning("a utility's price", "cost", "Price"),
    "max_load": Meaning("a utility's greatest load", "duty", "Max load"),
    "present_load": Meaning("what the plant takes of a utility today", "duty", "Present load"),
    "emission_factor": Meaning("a utility's CO₂ per heat", "emission_factor", "Emission factor"),
    "film_coefficient": Meaning("the film coefficient", "film_coefficient", "Film coefficient"),
    "dt_min": Meaning("ΔTmin", "temperature"),
    "dt_contribution": Meaning("the ΔT contribution", "temperature", "ΔT contribution"),
    "max_temperature": Meaning("the highest temperature of a branch", "temperature", "Max T"),
    "min_temperature": Meaning("the lowest temperature of a branch", "temperature", "Min T"),
    "max_branches": Meaning("the most branches of a stream", "number", "Max branches"),
    "soft": Meaning("yes for each stream that may end short of its target", label="Soft"),
    "fed_by": Meaning("the stream whose outlet is this one's supply", label="Fed by"),
    "loop": Meaning("yes for each utility that is a closed circuit", label="Loop"),
    "min_glide": Meaning("a utility's least change of temperature", "temperature", "Least glide"),
}

#: The columns of a table of exchangers. Their own words are in ``exchanger_words.csv``.
EXCHANGER_MEANINGS = {
    **{key: MEANINGS[key] for key in ("name", "id", "active", "duty")},
    "utility_side": Meaning("the utility of a heater or a cooler"),
    "area": Meaning("the area", "area"),
    "installed_area": Meaning("the installed area", "area"),
    "stage": Meaning("the stage, with stage 1 at the hot end", "order"),
}
# A table of heaters and coolers alone may speak of the stream, and not of a hot and a cold side.
for _side in ("hot", "cold", "stream"):
    EXCHANGER_MEANINGS |= {
        f"{_side}_side": Meaning(f"the {_side} side"),
        f"{_side}_order": Meaning(f"the order along the {_side} side", "order"),
        f"{_side}_share": Meaning(f"the share of the {_side} side's flow", "share"),
        f"{_side}_in": Meaning(f"the {_side} side's inlet temperature", "temperature"),
        f"{_side}_out": Meaning(f"the {_side} side's outlet temperature", "temperature"),
        f"{_side}_ends": Meaning(f"both temperatures of the {_side} side", "temperature"),
    }

#: A bare "Cp" is a "capacity" until the other columns show if it is the CP or the specific heat.
ALL_MEANINGS = {"capacity": MEANINGS["cp"], **EXCHANGER_MEANINGS, **MEANINGS}
NUMERIC = frozenset(key for key, meaning in ALL_MEANINGS.items() if meaning.quantity)
TEMPERATURES = ("t_supply", "t_target", "temperature")
#: The columns from which a process stream's heat is worked out.
HEATS = (
    "cp",
    "capacity",
    "specific_heat",
    "flow",
    "duty",
    "sensible",
    "specific_enthalpy",
    "latent",
)
OF_UTILITIES = ("cost", "max_load", "present_load", "emission_factor", "min_glide")
#: The temperatures that are differences, and so are converted with no offset.
DIFFERENCES = ("dt_min", "dt_contribution", "min_glide")
#: No energy target depends on these, so a question may offer to do without one.
OPTIONAL = ("film_coefficient", "present_load", "emission_factor", "max_branches")
