"""Small networks that are written out, so that their figures can be worked out by hand."""

import hensnb as hn

#: Prices are for a kW and a year. At ΔTmin 10, LP heats to 100 °C and the water cools to 40 °C.
UTILITIES = [
    hn.Utility("LP", "hot", 110, 110, cost=100),
    hn.Utility("HP", "hot", 250, 250, cost=200),
    hn.Utility("Water", "cold", 30, 30, cost=10),
    hn.Utility("Brine", "cold", 0, 0, cost=50),
]
UNITS = {"heat_unit": "kW", "temperature_unit": "°C"}
#: Each exchanger, or each shell, costs 12,345 upfront, which is a tenth of that in a year.
LAW = {"fixed": 12_345, "area": 0, "exponent": 1, "u": 1, "interest": 0, "years": 10}


def in_series(*tags):
    return [[(1, [tag])] for tag in tags]


def one_match(soft=False, utilities=UTILITIES, costs=None, **labels):
    """Return E1, which cools the product from 150 to 30 °C and heats the feed from 20 to 140 °C."""
    streams = [
        hn.Stream("Product", 150, 20 if soft else 30, 1, soft=soft),
        hn.Stream("Feed", 20, 160, 1),
    ]
    exchangers = [("E1", "Product", "Feed", 120), ("E2", "HP", "Feed", 20)]
    paths = {"Product": in_series("E1"), "Feed": in_series("E1", "E2")}
    problem = hn.Problem(streams, 10, utilities, **UNITS)
    return hn.Design(problem, exchangers, paths, hn.Costs(**LAW | (costs or {})), **labels)


def dryer(**costs):
    """Return a split exhaust that gives 700 of its 1,400 kW, and two soft streams left alone."""
    streams = [
        hn.Stream("Exhaust", 170, 30, 10, soft=True, max_branches=2),
        hn.Stream("Drain", 28, 12, 1, soft=True),
        hn.Stream("Air", 20, 90, 5, max_temperature=95),
        hn.Stream("Wash", 20, 90, 5),
        hn.Stream("Pool", 21, 27, 10, soft=True),
    ]
    exchangers = [("E1", "Exhaust", "Air", 350), ("E2", "Exhaust", "Wash", 350)]
    paths = {
        "Exhaust": [[(0.5, ["E1"]), (0.5, ["E2"])]],
        "Air": in_series("E1"),
        "Wash": in_series("E2"),
    }
    problem = hn.Problem(streams, 10, UTILITIES, **UNITS)
    return hn.Design(problem, exchangers, paths, hn.Costs(**LAW | costs))
