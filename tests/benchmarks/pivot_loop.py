"""Score the closed loop of `interrow demo --pivot` over 30 days, on several seeds and in several forms.

The demo's thresholds and depths were chosen on seeds 1 to 5. Usage: pivot_loop.py [SEED]...
"""

import sys
from pathlib import Path

import numpy as np

from interrow.irrigation import zones
from interrow.irrigation.rule import resolve_rule
from interrow_hil.demo.pivot_scores import (
    DetectionCounts,
    SeasonSummary,
    compare_strategies,
    format_comparison,
)
from interrow_hil.demo.pivot_season import Field, irrigate_by_prescription

sys.path.insert(0, str(Path(__file__).parents[2]))
from tests.hil.test_pivot_demo import SITE, no_water_use

SEEDS = [int(seed) for seed in sys.argv[1:]] or [6, 7, 8, 9, 10]
zones.zone_water_use = no_water_use


def changed(section, **values):
    return SITE.model_copy(update={section: getattr(SITE, section).model_copy(update=values)})


FORMS = {
    "The demo": (SITE, True),
    "Published thresholds and depths": (changed("irrigation", thresholds=[], depths=[]), True),
    "Modelled baseline as the reference": (changed("pivot", reference=None), True),
    "Partial cover": (changed("canopy", lai=1.5, height=0.6, width=0.5), True),
    "No daily dry lap": (SITE, False),
}

for title, (site, scouts) in FORMS.items():
    counts, summaries = [], []
    for seed in SEEDS:
        field = Field(site, 30, seed)
        season, _, evenings = irrigate_by_prescription(field, scouts)
        counts.append(
            DetectionCounts.from_season(season, evenings, resolve_rule(site).thresholds[0])
        )
        summaries.append(compare_strategies(field, season))
    by_seed = ", ".join(
        f"{count.hits / count.stressed:.1%} and {count.false_alarms / count.unstressed:.1%}"
        for count in counts
    )
    means = {
        name: SeasonSummary(*np.mean([summary[name] for summary in summaries], 0))
        for name in summaries[0]
    }
    print(f"## {title}, seeds {SEEDS}\n{DetectionCounts(*np.sum(counts, 0))}\nBy seed: {by_seed}")
    print(format_comparison(means), end="\n\n", flush=True)
