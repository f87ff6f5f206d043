"""Print the errors on simulated TDR waveforms. Usage: python -m tests.benchmarks.tdr"""

from collections import Counter

import numpy as np

from interrow import tdr_permittivity
from tests.host.support.waveforms import simulate

CASES = 2000
random, outcomes = np.random.default_rng(1), []
for seed in range(CASES):
    permittivity = np.exp(random.uniform(np.log(2.5), np.log(81)))
    length, offset = random.choice([0.075, 0.1, 0.15, 0.2, 0.3]), random.uniform(0.05, 0.15)
    case = {
        "conductivity": random.choice([0, 0.3, 1, 3, 8]) * permittivity / 40,
        "window": max(random.uniform(1.5, 5), 1.2 + length * permittivity**0.5),
        "points": random.choice([251, 501, 2048]),
        "rise": random.uniform(0.2, 0.5),
        "head": random.uniform(65, 120),
        "rods": random.uniform(130, 250),
        "noise": random.choice([0.0005, 0.002, 0.005]),
    }
    trace = simulate(permittivity, length, offset=offset, seed=seed, **case)
    geometry = {"probe_length": length, "probe_offset": offset, "window": case["window"]}
    row = tdr_permittivity(trace, **geometry).iloc[0]
    # Water content is close to linear in the root of permittivity (Topp and Reynolds 1998).
    error = 11.5 * (row.PERMITTIVITY**0.5 - permittivity**0.5)
    # The share of the step that conduction leaves after the way to the rods' end and back.
    left = np.exp(-37.7 * case["conductivity"] * length / permittivity**0.5)
    outcomes.append((row.FLAG_TDR, abs(error), left))
for title, is_faint in (("A tenth or more of the step returns", False), ("Less, by salt", True)):
    cases = [(flag, error) for flag, error, left in outcomes if (left < 0.1) == is_faint]
    errors = [error for flag, error in cases if flag == "ok"]
    print(f"{title}: {dict(Counter(flag for flag, _ in cases))}")
    print(
        "  error in % of water (median, 95 %, most):", np.quantile(errors, [0.5, 0.95, 1]).round(2)
    )
