"""The variables that the simulated field derives from its weather, crop and soil.

A sensor that measures a new variable needs one line in `DERIVED_VARIABLES`. Without that line, the
virtual board refuses to run the sensor.
"""

from collections.abc import Callable, Mapping

from interrow.compiled import Floats

PLACEHOLDER_SERIES = "AUX"

# Each function returns its variable at every time step, in the unit of `interrow.variables`. It is
# given the series SW_IN, SW_OUT, LW_IN, LW_OUT, TA, EA, RH, PA, WS, WD, P, T_CANOPY, TS, SWC and
# G_PLATE. A variable that is summed over time, as P is, must be a running total.
DERIVED_VARIABLES: dict[str, Callable[[Mapping[str, Floats]], Floats]] = {
    "T_PANEL": lambda series: series["TA"] + 0.006 * series["SW_IN"],  # inside the logger's box
    "BATTERY": lambda series: 12.5 + 0.0013 * series["SW_IN"],
    PLACEHOLDER_SERIES: lambda series: 50 + series["TA"],
}

# Released site files may log these, though the field does not always model them. Where it does
# not, their sensors read the placeholder series, and the run says so. Do not add to this list.
PLACEHOLDER_VARIABLES = {
    *("AUX", "TA_MAX", "TA_MIN", "T_DP", "T_SURFACE", "RH_MAX", "RH_MIN", "VPD", "EC"),
    *("NETRAD", "SG", "G", "H", "LE", "USTAR", "MO_LENGTH"),
    *("IRRIGATION", "ET", "EVAP", "TRANSP", "LYSIMETER", "DRAINAGE", "RUNOFF"),
    *("SAP_RATE", "SAP_HEATER", "SAP_AH", "SAP_BH", "SAP_CH"),
    *("LAI", "CANOPY_HEIGHT", "CANOPY_WIDTH", "GREEN_FRACTION"),
    *("PIVOT_ANGLE", "GPS_NORTH", "GPS_EAST", "GPS_LATITUDE", "GPS_LONGITUDE"),
}
