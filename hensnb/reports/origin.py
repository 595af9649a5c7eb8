"""How a network was found, and what is proved of it."""

from hensnb.core.display import counted
from hensnb.core.solution import Solution
from hensnb.networks.design import Design
from hensnb.networks.existing import ExistingNetwork


def origin_in_words(network: Design | Solution) -> list[str]:
    if isinstance(network, Solution):
        return [f"{network!r}.", f"Lower bound: {network.bound_source}."]
    if not network.searched and network.existing:
        if ExistingNetwork.of(network) == network.existing:
            return ["This is the network that the plant has today."]
        return ["This is the plant's own network, changed by hand."]
    if not network.searched:
        return ["This network was put together or changed by hand.", *_bound(network)]
    aim = "the fewest exchangers at the least utility cost, and then the fewest splits"
    if network.objective == "cost":
        aim = "the least total annual cost. That cost is not proved least"
    if network.existing:
        aim = "the changes that give the least annual cost. That cost is not proved least"
    ending = ", and was stopped early." if network.stopped == "interrupted" else "."
    return [
        f"The search sought {aim}.",
        f"It made {network.moves:,} moves in {network.seconds:.1f} s{ending}",
        *_bound(network),
    ]


def _bound(design: Design) -> list[str]:
    if design.objective != "exchangers" or design.energy_penalty != 0:
        return []
    verdict = "The count is optimal: no" if design.optimal else "No"
    least = counted(design.lower_bound, "exchanger")
    return [f"{verdict} network at the targets has fewer than {least} ({design.bound_source})."]
