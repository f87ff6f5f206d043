"""The rule for a field with one fixed IRT."""

import numpy as np
import pandas as pd

from interrow.compiled import over_rows
from interrow.errors import UnmetNeedError
from interrow.inputs import weather
from interrow.inputs.table import Inputs
from interrow.irrigation.canopy_temperature import CanopyTemperature
from interrow.irrigation.decisions import (
    DecisionDays,
    DecisionState,
    decide,
    listed_irrigation_days,
)
from interrow.irrigation.rule import resolve_rule
from interrow_core.irrigation import correct_for_coverage, minutes_above
from interrow_core.stress import stress_index


def compute(inputs: Inputs, decision_state: DecisionState | None = None) -> pd.DataFrame:
    """A row for each day."""
    inputs.require_subdaily("An irrigation decision")
    rule = resolve_rule(inputs.site)
    days, leaves = DecisionDays(inputs, rule.settings.decide_at), CanopyTemperature(inputs, rule)
    if leaves.error and not rule.is_time_temperature:
        raise leaves.error
    source = weather.surface_source(inputs)
    if source == "LW_OUT":
        raise UnmetNeedError("It needs an infrared thermometer. Map T_CANOPY in [input.columns].")
    surface = leaves.radiometric_temperature(inputs.find_column(source) or source, "irrigation")
    temperature = leaves.from_radiometric(surface, leaves.canopy_view_fraction(inputs.site))

    each = (
        over_rows(stress_index, temperature, leaves.baseline, leaves.dry_limit)
        * inputs.seconds
        / 60
    )
    index = over_rows(
        correct_for_coverage, days.sum(each), days.coverage(temperature + leaves.baseline)
    )
    each = over_rows(minutes_above, temperature, rule.threshold_temperature, inputs.seconds)
    minutes = over_rows(correct_for_coverage, days.sum(each), days.coverage(temperature))

    watered = listed_irrigation_days(inputs, days)
    if (applied := inputs.optional("IRRIGATION")) is not None:
        watered = watered | (days.sum(applied) > 0)
    grades, never = rule.grade(index, minutes)[:, None], np.zeros((len(days), 1), bool)
    found = decide(inputs, days, rule, grades, watered[:, None], never, decision_state)
    inputs.notes += rule.warnings
    columns = {
        "ICWSI": index,
        "MINUTES_ABOVE": minutes,
        "IRRIGATE": np.sign(found.depth),
        "IRRIGATE_DEPTH": found.depth,
        "FLAG_IRRIGATE": found.reason,
    }
    return pd.DataFrame(columns, days.dates)
