"""Results whose numbers a test chooses."""

import itertools

from experiments import Results


def results_of(columns, drops, combiners=("none",), scenario=None):
    """`columns(point, combiner, drop)` gives each figure for two users."""
    scenario = scenario or {}
    swept = {key: values for key, values in scenario.items() if isinstance(values, list)}
    points = [dict(zip(swept, values, strict=True)) for values in itertools.product(*swept.values())]
    records = [
        {"point": point, "combiner": name, "drop": drop, "warnings": []}
        | {"columns": {"user": [0, 1], **columns(point, name, drop)}}
        for point, name, drop in itertools.product(points, combiners, range(drops))
    ]
    return Results({"scenario": scenario, "combiners": list(combiners), "seed": 0}, records, None)
