"""Numbers for a reader, rounded as far as they can be trusted."""

from collections.abc import Iterable

from hensnb.core.display import money

#: A difference under this share of its terms is the noise of rounding.
NOISE = 1e-6


def estimate(value: float, unit: str = "") -> str:
    """Return a cost, an area or a payback to three figures."""
    return money(float(f"{value:.3g}") + 0.0, unit)


def balanced(value: float, unit: str = "") -> str:
    """Return a result of the heat balance, such as a load or a temperature."""
    if abs(value) >= 1000:
        return money(value, unit)
    figures = 4 if abs(value) >= 100 else 3
    return f"{value:z.{figures}g} {unit}".rstrip()


def net(terms: Iterable[float]) -> float:
    """Return a sum, or zero if its terms cancel but for noise."""
    terms = list(terms)
    total = sum(terms, 0.0)
    return total if abs(total) > NOISE * sum(map(abs, terms)) else 0.0
