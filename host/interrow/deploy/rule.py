"""Works out what a logger needs to decide irrigation itself, or why it cannot.

`plan_rule` returns the "rule" of logger.json, which the firmware's `irrigation` package reads. IRT
stands for infrared thermometer.
"""

import datetime
import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from interrow.compiled import Records, over_rows
from interrow.deploy.boards import Board
from interrow.durations import HOUR_SECONDS
from interrow.errors import UnmetNeedError
from interrow.inputs import canopy
from interrow.inputs.table import Inputs
from interrow.irrigation.decisions import hold_settings
from interrow.irrigation.pivot import PivotLayout
from interrow.irrigation.rule import IrrigationRule, resolve_rule
from interrow.models import radiation, tseb
from interrow.protocol import schema_id
from interrow.site.file import Site
from interrow.variables import START, sensor_columns
from interrow_core.footprint import canopy_view_fraction

RELAY_DEADLINE_S = 3600  # after a day's close; a later decision never works the relay
EPOCH = datetime.date(1970, 1, 1)
_WEATHER = ("TA", "EA", "T_DP", "RH", "WS", "SW_IN", "PA", "LW_IN")
_POSITION = ("PIVOT_ANGLE", "GPS_NORTH", "GPS_EAST")


def canopy_knots(site: Site, key: str) -> list[list[float]]:
    """Return a canopy size, such as "height", as pairs of a day since 1970 and a value.

    The logger interpolates between them. A constant size is one pair, for day 0.
    """
    if points := canopy.observed_points(site.canopy, key):
        return [[(date - EPOCH).days, value] for date, value in points]
    constant = getattr(site.canopy, key)
    return [] if constant is None else [[0, constant]]


def with_calendar_canopy(inputs: Inputs, logged: list[str]) -> Inputs:
    """Return `inputs` with the canopy sizes that a logger would use, except those `logged`.

    A logger interpolates sizes by the calendar, whereas the host does so by degree days.
    """
    table = inputs.table.copy()
    for variable, key in canopy.SITE_KEYS.items():
        sizes = canopy.interpolate_site_values(inputs.site.canopy, key, inputs.midpoints)
        if sizes is not None and not sensor_columns(variable, logged):
            table[variable] = sizes
    return Inputs(table, inputs.site)


def _record_fields(record: Records[Any]) -> dict[str, Any]:
    """Return the first of an array of the core's records as a dictionary, without NaN fields."""
    fields = {
        name: _record_fields(record[name]) if record[name].dtype.names else record[name][0].item()
        for name in record.dtype.names or ()
    }
    return {name: value for name, value in fields.items() if value == value}


def _column_names(site: Site, rule: IrrigationRule, columns: list[str]) -> dict[str, str]:
    """Return the column of each variable and role. One that the site names may not be logged."""
    variables = (*_WEATHER, *_POSITION, *canopy.SITE_KEYS, "P")
    names = {
        variable: sensors[0]
        for variable in variables
        if (sensors := sensor_columns(variable, columns))
    }
    irts = sensor_columns("T_SURFACE", columns) + sensor_columns("T_CANOPY", columns)
    pivot, hold = site.pivot, rule.settings.soil_water
    roles = {
        "irt": pivot.reference if pivot else next(iter(irts), "T_CANOPY"),
        "water": (pivot and pivot.water) or next(iter(sensor_columns("IRRIGATION", columns)), None),
        "soil_water": hold and next(iter(sensor_columns(hold.column, columns)), hold.column),
    }
    return names | {role: column for role, column in roles.items() if column}


def _season_inputs(site: Site, names: dict[str, str]) -> Inputs:
    """Return inputs for each noon between the canopy's first and last observations.

    A size that the logger measures could be anything, so it is given a small value.
    """
    knots = [knot for key in canopy.SITE_KEYS.values() for knot in canopy_knots(site, key)]
    days = [day for day, _ in knots if day] or [0]
    hours = np.arange(min(days), max(days) + 1) * 24 + 11
    starts = pd.to_datetime(hours * HOUR_SECONDS, unit="s").as_unit("us")
    table = pd.DataFrame({START: starts}, starts + pd.Timedelta(hours=2))
    measured = {variable: 0.1 for variable in canopy.SITE_KEYS if variable in names}
    return with_calendar_canopy(Inputs(table.assign(**measured), site), list(measured))


def _plan_soil_correction(
    site: Site, rule: IrrigationRule, names: dict[str, str]
) -> dict[str, Any] | None:
    """Return the energy balance's settings if an IRT can ever see too much soil, or else None."""
    season = _season_inputs(site, names)
    try:
        plants = canopy.build_records(season)
    except UnmetNeedError:
        return None
    moving = PivotLayout(site).site_with_irt_view if site.pivot else site
    views = [radiation.view_record(viewpoint.radiometer) for viewpoint in (site, moving)]
    in_use = views if "irt" in names else views[1:]
    max_soil = rule.settings.most_soil_in_view
    if not any(
        (1 - over_rows(canopy_view_fraction, plants, view) > max_soil).any() for view in in_use
    ):
        return None
    has_rows = bool(plants["row_spacing"][0])
    return {
        "most_in_view": max_soil,
        "air_height": site.site.air_height,
        "sizes": [
            size
            for size in canopy.SITE_KEYS
            if size in ("LAI", "CANOPY_HEIGHT")
            or (size in season.table and (size != "CANOPY_WIDTH" or has_rows))
        ],
        "canopy": _record_fields(plants),
        "settings": _record_fields(tseb.deficit_settings(season)),
        "optics": _record_fields(radiation.optics_record(site)),
        "views": [_record_fields(view) for view in views],
    }


def _plan_pivot(layout: PivotLayout) -> dict[str, Any]:
    squares = np.square(layout.pivot.rings)
    return {
        "arc": _record_fields(layout.arc),
        "eyes": [list(irt) for irt in layout.irts],
        "areas": (np.diff(squares) / (squares[-1] - squares[0])).tolist(),
        "drying": 60 * layout.pivot.drying,
    }


def _missing_inputs(site: Site, plan: dict[str, Any], columns: list[str]) -> Iterator[str]:
    """Yield the name of each input that the rule needs and the logger does not have."""
    names = plan["names"]
    yield from (column for column in plan["reads"] if column not in columns)
    if site.pivot and not ("PIVOT_ANGLE" in names or {"GPS_NORTH", "GPS_EAST"} <= set(names)):
        yield "PIVOT_ANGLE or a gps"
    if "rain" in plan["holds"] and "P" not in names:
        yield "P"
    if not plan["by_time"] or plan["soil"] or "irt" not in names:
        yield from (variable for variable in ("TA", "WS", "SW_IN") if variable not in names)
        if not {"EA", "T_DP", "RH"} & set(names):
            yield "RH or EA"
        if "CANOPY_HEIGHT" not in names | plan["sizes"]:
            yield "canopy.height"


def logs_rule_irts(site: Site, columns: list[str]) -> bool:
    """Return whether the site has an irrigation rule, and `columns` hold any of its IRTs."""
    if site.pivot:
        return any(irt.column in columns for irt in site.pivot.irts)
    irts = sensor_columns("T_SURFACE", columns) + sensor_columns("T_CANOPY", columns)
    return bool(site.irrigation and irts)


def plan_rule(site: Site, board: Board, columns: list[str]) -> dict[str, Any]:
    """Return the irrigation rule for a board that logs `columns`.

    If the board cannot apply the rule, raise UnmetNeedError with a clause that follows "since" or
    "but" in a sentence about the logger.
    """
    if site.season:
        raise UnmetNeedError("it knows one crop, under [canopy], and not a [[season]]")
    rule, layout = resolve_rule(site), PivotLayout(site) if site.pivot else None
    settings, names = rule.settings, _column_names(site, rule, columns)
    outline = site.pivot.model_dump(include={"rings", "sector", "arc"}) if site.pivot else {}
    utc_offset = round(site.site.utc_offset * HOUR_SECONDS)
    rain_days = settings.after_rain.days if settings.after_rain else 1
    shift = utc_offset + (24 - settings.decide_at) * HOUR_SECONDS
    sizes = {variable: canopy_knots(site, key) for variable, key in canopy.SITE_KEYS.items()}
    plan: dict[str, Any] = {
        "grader": "zones" if layout else "fixed",
        "zones": layout.zone_count if layout else 1,
        # The logger discards its saved state when any of these changes.
        "layout": schema_id(json.dumps([outline, settings.rule, rule.thresholds])),
        "outline": outline,
        "utc_offset": utc_offset,
        "shift": shift,
        "in_time": RELAY_DEADLINE_S,
        "names": names,
        "reads": sorted(
            {*names.values(), *(irt.column for irt in (layout.irts if layout else []))}
        ),
        "by_time": rule.is_time_temperature,
        "thresholds": rule.thresholds,
        "depths": rule.depths,
        "temperature": rule.threshold_temperature,
        "idso": rule.idso_baseline and list(rule.idso_baseline),
        "holds": _record_fields(hold_settings(site)),
        "rain_days": rain_days,
        "held_days": max(rain_days, settings.after_irrigation),
        "listed": [
            (event.date - EPOCH).days for event in site.management.irrigation if event.depth > 0
        ],
        "sizes": {variable: knots for variable, knots in sizes.items() if knots},
        "soil": _plan_soil_correction(site, rule, names),
        "pivot": layout and _plan_pivot(layout),
    }
    if missing := list(_missing_inputs(site, plan, columns)):
        raise UnmetNeedError(f"it lacks {', '.join(missing)}")
    if plan["zones"] > board.max_zones:
        raise UnmetNeedError(
            f"the pivot has {plan['zones']:,} zones, and the {board.title} has room for "
            f"{board.max_zones:,}"
        )
    if plan["soil"] and not board.fits_energy_balance:
        raise UnmetNeedError(
            f"soil is in view, and the {board.title} has no room for the energy balance"
        )
    return plan
