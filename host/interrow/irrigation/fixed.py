"""The rule for a field with one fixed IRT."""

import numpy as np
import pandas as pd

from interrow.compiled import over_rows
from interrow.errors import UnmetNeedError
from interrow.inputs import weather
from interrow.inputs.table import Inputs
from interrow.irrigation.canopy_temperature import Leaves
from interrow.irrigation.decisions import Carry, RuleDays, decide, listed_irrigations
from interrow.irrigation.rule import rule_of
from interrow_core.irrigation import for_whole_day, minutes_above
from interrow_core.stress import stress_index


def compute(inputs: Inputs, carry: Carry | None = None) -> pd.DataFrame:
    """A row for each day."""
    inputs.require_parts_of_days()
    rule = rule_of(inputs.site)
    days, leaves = RuleDays(inputs, rule.settings.decide_at), Leaves(inputs, rule)
    if leaves.lack and not rule.is_by_time:
        raise leaves.lack
    source = weather.surface_source(inputs)
    if source == "LW_OUT":
        raise UnmetNeedError("It needs an infrared thermometer. Map T_CANOPY in [input.columns].")
    surface = leaves.surface(inputs.choose(source) or source, "irrigation")
    temperature = leaves.temperature(surface, leaves.in_view(inputs.site))

    each = over_rows(stress_index, temperature, leaves.baseline, leaves.dry) * inputs.seconds / 60
    index = over_rows(for_whole_day, days.sum(each), days.coverage(temperature + leaves.baseline))
    each = over_rows(minutes_above, temperature, rule.temperature, inputs.seconds)
    minutes = over_rows(for_whole_day, days.sum(each), days.coverage(temperature))

    watered = listed_irrigations(inputs, days)
    if (applied := inputs.optional("IRRIGATION")) is not None:
        watered = watered | (days.sum(applied) > 0)
    grades, never = rule.grade(index, minutes)[:, None], np.zeros((len(days), 1), bool)
    found = decide(inputs, days, rule, grades, watered[:, None], never, carry)
    inputs.notes += rule.cautions
    columns = {
        "ICWSI": index,
        "MINUTES_ABOVE": minutes,
        "IRRIGATE": np.sign(found.depth),
        "IRRIGATE_DEPTH": found.depth,
        "FLAG_IRRIGATE": found.reason,
    }
    return pd.DataFrame(columns, days.dates)
