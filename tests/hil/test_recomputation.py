"""The check that compares the logger's results with the host's."""

import numpy as np

from interrow.inputs.table import Inputs
from interrow_hil.scenario.checks.recomputation import _is_between_day_and_night
from tests.host.support.tables import site_with, weather


def test_only_rows_at_the_switch_from_night_to_day_are_not_compared(tmp_path):
    """The standardized equation changes its constants where net radiation passes zero."""
    sunlight = np.arange(0, 200, 0.1)
    table = weather(days=1, minutes=15)[["TIMESTAMP_START", "TA", "RH", "WS", "SW_IN"]]
    dawn = table.iloc[[25] * len(sunlight)].assign(SW_IN=sunlight, WS=4.0, RH=40.0)
    excluded = np.flatnonzero(_is_between_day_and_night(Inputs(dawn, site_with(tmp_path))))
    assert len(excluded) == 2
    assert excluded[1] == excluded[0] + 1
