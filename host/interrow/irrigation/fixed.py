"""The daily irrigation decision for a field that one fixed infrared thermometer (IRT) watches."""

import numpy as np
import pandas as pd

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
from interrow.irrigation.stress_sums import sum_stress


def compute(inputs: Inputs, decision_state: DecisionState | None = None) -> pd.DataFrame:
    """Return a table with each day's stress [min], decision, depth [mm] and reason.

    Pass `decision_state` to continue from a run over an earlier part of the record.
    """
    inputs.require_subdaily("An irrigation decision")
    rule = resolve_rule(inputs.site)
    days, canopy = DecisionDays(inputs, rule.settings.decide_at), CanopyTemperature(inputs, rule)
    if canopy.error and not rule.is_time_temperature:
        raise canopy.error
    source = weather.surface_source(inputs)
    if source == "LW_OUT":
        raise UnmetNeedError(
            "An irrigation decision needs an infrared thermometer, but the data have only LW_OUT. "
            "Map T_CANOPY in [input.columns]."
        )
    surface = canopy.radiometric_temperature(inputs.find_column(source) or source, "irrigation")
    temperature = canopy.from_radiometric(surface, canopy.canopy_view_fraction(inputs.site))
    stress = sum_stress(
        rule, days.day_of_row, temperature, canopy.baseline, canopy.dry_limit, inputs.seconds
    ).corrected(days.coverage(temperature + canopy.baseline), days.coverage(temperature))

    watered = listed_irrigation_days(inputs, days)
    if (applied := inputs.optional("IRRIGATION")) is not None:
        watered = watered | (days.sum(applied) > 0)
    grades, never = rule.grade(*stress)[:, None], np.zeros((len(days), 1), bool)
    decisions = decide(inputs, days, rule, grades, watered[:, None], never, decision_state)
    inputs.notes += rule.warnings
    columns = {
        "ICWSI": stress.icwsi,
        "MINUTES_ABOVE": stress.minutes_above,
        "IRRIGATE": np.sign(decisions.depth),
        "IRRIGATE_DEPTH": decisions.depth,
        "FLAG_IRRIGATE": decisions.reason,
    }
    return pd.DataFrame(columns, days.dates)
