"""Plants for the tests of designs: the textbook's, and random ones with every feature."""

from dataclasses import replace

import numpy as np

import hensnb as hn

COSTS = hn.Costs(4000, 300, 0.8, heaters=hn.Costs(area=450), coolers=hn.Costs(u=0.5))


def textbook(**changes):
    """Return the four-stream plant of Smith's Chemical Process Design and Integration."""
    rows = [("H1", 250, 40, 150), ("H2", 200, 80, 250), ("C1", 20, 180, 200), ("C2", 140, 230, 300)]
    utilities = [
        hn.Utility("Steam", "hot", 240, 239, 120, film_coefficient=3),
        hn.Utility("Water", "cold", 20, 30, 10, film_coefficient=1),
    ]
    films = (1.0, 0.8, 0.6, 0.8)
    streams = [hn.Stream(*row, film_coefficient=h) for row, h in zip(rows, films, strict=True)]
    return hn.Problem(streams, 10, utilities, name="textbook").replace(**changes)


def random_plant(seed):
    rng = np.random.default_rng(seed)
    features = ("segments", "latent", "contributions", "glides", "limits", "forbidden", "required")
    has = dict(zip(features, rng.random(len(features)) < 0.45, strict=True))

    def extras():
        own = float(rng.choice([2, 5, 12])) if has["contributions"] and rng.random() < 0.5 else None
        return {"dt_contribution": own, "film_coefficient": float(rng.uniform(0.2, 2))}

    def stream(name, kind):
        pieces = int(rng.integers(1, 4)) if has["segments"] else 1
        ends = np.sort(rng.choice(np.arange(45, 260, 5), pieces + 1, replace=False)).tolist()
        if has["latent"] and rng.random() < 0.5:
            at = int(rng.integers(len(ends)))
            ends = [ends[at]] * 2 if rng.random() < 0.4 else [*ends[: at + 1], *ends[at:]]
        ends = ends[::-1] if kind == "hot" else ends
        parts = [
            hn.Stream(name, a, b, duty=float(10 ** rng.uniform(1.5, 3.3)), kind=kind, **extras())
            for a, b in zip(ends, ends[1:], strict=False)
        ]
        return hn.Stream.join(name, parts)

    hot, cold = [(3, 0), (0, 3)][seed % 2] if seed % 11 == 0 else rng.integers(1, 5, 2)
    streams = [stream(f"H{i}", "hot") for i in range(hot)]
    streams += [stream(f"C{j}", "cold") for j in range(cold)]
    oil, water = (rng.choice([20, 60, 140]), rng.choice([10, 25, 40])) if has["glides"] else (0, 0)
    most = float(rng.uniform(50, 800)) if has["limits"] else None
    utilities = [
        hn.Utility("Oil", "hot", 320, 320 - oil, 100, **extras()),
        hn.Utility("Water", "cold", 15, 15 + water, 10, **extras()),
        hn.Utility("Steam", "hot", 170, 170, 50, max_load=most, **extras()),
        hn.Utility("Air", "cold", 60, 60 + water, 4, max_load=most, **extras()),
    ][: rng.integers(2, 5)]
    problem = hn.Problem(streams, 10, utilities, name=f"plant-{seed}")
    pairs = [(h, c) for h in problem.names("hot") for c in problem.names("cold")]
    pairs = [pairs[at] for at in rng.permutation(len(pairs))]
    required = [(h, c) for h, c in pairs[2:] if h[0] == "H" and c[0] == "C"][:1]
    forbidden = pairs[:2] if has["forbidden"] else []
    return problem.replace(forbidden=forbidden, required=required if has["required"] else [])


def plant_with_limits(seed):
    """Return a random plant, its costs and the arguments of `hn.design`, with random limits."""
    rng = np.random.default_rng([seed, 1])

    def sometimes(value, chance=0.5):
        return value if rng.random() < chance else None

    def limited(stream):
        low, high = sorted((stream.t_supply, stream.t_target))
        limits = {
            "max_temperature": sometimes(high + 15, 0.3),
            "min_temperature": sometimes(low - 15, 0.3),
            "max_branches": sometimes(int(rng.integers(1, 3)), 0.3),
            "soft": bool(sometimes(True, 0.2)),
        }
        return hn.Stream.of_segments(stream.name, stream.kind, stream.segments, limits)

    problem = random_plant(seed)
    costs = replace(
        COSTS,
        split=sometimes(2000),
        min_correction=sometimes(float(rng.choice([0.75, 0.9])), 0.3),
        max_shell_area=sometimes(30, 0.3),
    )
    limits = {
        "min_load": sometimes(float(rng.choice([5, 30, 60]))),
        "min_share": sometimes(float(rng.choice([0.1, 0.3]))),
        "overshoot": bool(sometimes(True, 0.2)),
        "splits": not sometimes(True, 0.1),
    }
    return problem.replace(streams=list(map(limited, problem.streams))), costs, limits
