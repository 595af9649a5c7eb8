"""Large plants that are harder to design for than those of the paper's recipe."""

import numpy as np

import hensnb as hn
from hensnb.core.streams import Kind, Segment


def wide_plant(streams: int, seed: int) -> hn.Problem:
    """Return a plant whose streams overlap widely, so that its composite curves run close."""
    rng = np.random.default_rng([streams, seed])
    members = []
    for number in range(streams):
        low = int(rng.integers(30, 201))
        high, cp = low + int(rng.integers(20, 111)), int(rng.integers(10, 201)) / 10
        ends = (low, high) if number % 2 else (high, low)
        members.append(hn.Stream(f"S{number}", *ends, cp=cp))
    utilities = [hn.Utility("HP", "hot", 350, 350), hn.Utility("CW", "cold", 0, 10)]
    return hn.Problem(members, 10, utilities, name=f"wide-{streams}-{seed}")


def site(streams: int, seed: int) -> hn.Problem:
    """Return a site with two steam levels, in which about half of the streams change phase."""
    rng = np.random.default_rng([streams, seed])

    def draw(name: str, kind: Kind) -> hn.Stream:
        low = int(rng.integers(60, 220))
        high = min(low + int(rng.integers(20, 160)), 300)
        middle = int(rng.integers(low + 5, high - 4))
        supply, target = (high, low) if kind == "hot" else (low, high)
        shapes = [
            [(supply, target)],
            [(middle, middle)],
            [(supply, middle), (middle, middle)],
            [(middle, middle), (middle, target)],
            [(supply, middle), (middle, middle), (middle, target)],
        ]
        segments = []
        for start, end in shapes[rng.choice(len(shapes), p=[0.5, 0.1, 0.1, 0.1, 0.2])]:
            if start == end:
                duty = 100.0 * int(rng.integers(5, 41))
            else:
                duty = abs(start - end) * int(rng.integers(50, 601)) / 10
            segments.append(Segment(start, end, duty))
        return hn.Stream.of_segments(name, kind, segments)

    members = [draw(f"H{number}", "hot") for number in range(streams // 2)]
    members += [draw(f"C{number}", "cold") for number in range(streams - streams // 2)]
    utilities = [
        hn.Utility("HP", "hot", 330, 330, 110),
        hn.Utility("LP", "hot", 175, 175, 65),
        hn.Utility("CW", "cold", 15, 25, 12),
    ]
    return hn.Problem(members, 10, utilities, name=f"site-{streams}-{seed}")


def hard_plant(name: str) -> hn.Problem:
    """Return the plant with a name such as ``site-100-0``."""
    kind, streams, seed = name.split("-")
    return {"wide": wide_plant, "site": site}[kind](int(streams), int(seed))
