"""What a logger needs to decide irrigation for itself, or why it cannot."""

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
    """A size of the canopy, as days since 1970 and values to draw lines between."""
    if seen := canopy.observed_points(site.canopy, key):
        return [[(date - EPOCH).days, value] for date, value in seen]
    constant = getattr(site.canopy, key)
    return [] if constant is None else [[0, constant]]


def with_calendar_canopy(inputs: Inputs, logged: list[str]) -> Inputs:
    """With the canopy that a logger would use, where the host's grows by degree days."""
    table = inputs.table.copy()
    for variable, key in canopy.SITE_KEYS.items():
        sizes = canopy.interpolate_site_values(inputs.site.canopy, key, inputs.midpoints)
        if sizes is not None and not sensor_columns(variable, logged):
            table[variable] = sizes
    return Inputs(table, inputs.site)


def _fields(record: Records[Any]) -> dict[str, Any]:
    """Of the first of some records of the core's, less those that are NaN."""
    found = {
        name: _fields(record[name]) if record[name].dtype.names else record[name][0].item()
        for name in record.dtype.names or ()
    }
    return {name: value for name, value in found.items() if value == value}


def _names(site: Site, rule: IrrigationRule, columns: list[str]) -> dict[str, str]:
    """The column for each variable and role. One that the site names may not be logged."""
    variables = (*_WEATHER, *_POSITION, *canopy.SITE_KEYS, "P")
    names = {it: found[0] for it in variables if (found := sensor_columns(it, columns))}
    irts = sensor_columns("T_SURFACE", columns) + sensor_columns("T_CANOPY", columns)
    pivot, hold = site.pivot, rule.settings.soil_water
    roles = {
        "irt": pivot.reference if pivot else next(iter(irts), "T_CANOPY"),
        "water": (pivot and pivot.water) or next(iter(sensor_columns("IRRIGATION", columns)), None),
        "soil_water": hold and next(iter(sensor_columns(hold.column, columns)), hold.column),
    }
    return names | {role: column for role, column in roles.items() if column}


def _season(site: Site, names: dict[str, str]) -> Inputs:
    """Each noon that the site file describes. A size that is measured may be anything."""
    days = [
        it[0] for key in canopy.SITE_KEYS.values() for it in canopy_knots(site, key) if it[0]
    ] or [0]
    hours = np.arange(min(days), max(days) + 1) * 24 + 11
    starts = pd.to_datetime(hours * HOUR_SECONDS, unit="s").as_unit("us")
    table = pd.DataFrame({START: starts}, starts + pd.Timedelta(hours=2))
    measured = {variable: 0.1 for variable in canopy.SITE_KEYS if variable in names}
    return with_calendar_canopy(Inputs(table.assign(**measured), site), list(measured))


def _soil(site: Site, rule: IrrigationRule, names: dict[str, str]) -> dict[str, Any] | None:
    """What the energy balance needs, if an IRT can ever see too much soil."""
    season = _season(site, names)
    try:
        plants = canopy.build_records(season)
    except UnmetNeedError:
        return None
    moving = PivotLayout(site).site_with_irt_view if site.pivot else site
    views = [radiation.view_record(it.radiometer) for it in (site, moving)]
    in_use = views if "irt" in names else views[1:]
    most = rule.settings.most_soil_in_view
    if not any((1 - over_rows(canopy_view_fraction, plants, view) > most).any() for view in in_use):
        return None
    has_rows = bool(plants["row_spacing"][0])
    return {
        "most_in_view": most,
        "air_height": site.site.air_height,
        "sizes": [
            it
            for it in canopy.SITE_KEYS
            if it in ("LAI", "CANOPY_HEIGHT")
            or (it in season.table and (it != "CANOPY_WIDTH" or has_rows))
        ],
        "canopy": _fields(plants),
        "settings": _fields(tseb.deficit_settings(season)),
        "optics": _fields(radiation.optics_record(site)),
        "views": [_fields(view) for view in views],
    }


def _pivot(layout: PivotLayout) -> dict[str, Any]:
    squares = np.square(layout.pivot.rings)
    return {
        "arc": _fields(layout.arc),
        "eyes": [list(eye) for eye in layout.irts],
        "areas": (np.diff(squares) / (squares[-1] - squares[0])).tolist(),
        "drying": 60 * layout.pivot.drying,
    }


def _lacking(site: Site, plan: dict[str, Any], columns: list[str]) -> Iterator[str]:
    names = plan["names"]
    yield from (column for column in plan["reads"] if column not in columns)
    if site.pivot and not ("PIVOT_ANGLE" in names or {"GPS_NORTH", "GPS_EAST"} <= set(names)):
        yield "PIVOT_ANGLE or a gps"
    if "rain" in plan["holds"] and "P" not in names:
        yield "P"
    if not plan["by_time"] or plan["soil"] or "irt" not in names:
        yield from (it for it in ("TA", "WS", "SW_IN") if it not in names)
        if not {"EA", "T_DP", "RH"} & set(names):
            yield "RH or EA"
        if "CANOPY_HEIGHT" not in names | plan["sizes"]:
            yield "canopy.height"


def logs_rule_irts(site: Site, columns: list[str]) -> bool:
    """Whether the site has a rule, and it is at least in part this logger's business."""
    if site.pivot:
        return any(irt.column in columns for irt in site.pivot.irts)
    irts = sensor_columns("T_SURFACE", columns) + sensor_columns("T_CANOPY", columns)
    return bool(site.irrigation and irts)


def plan_rule(site: Site, board: Board, columns: list[str]) -> dict[str, Any]:
    """For the board's configuration. Raises UnmetNeedError, with the end of a sentence."""
    if site.season:
        raise UnmetNeedError("it knows one crop, under [canopy], and not a [[season]]")
    rule, layout = resolve_rule(site), PivotLayout(site) if site.pivot else None
    given, names = rule.settings, _names(site, rule, columns)
    outline = site.pivot.model_dump(include={"rings", "sector", "arc"}) if site.pivot else {}
    utc_offset = round(site.site.utc_offset * HOUR_SECONDS)
    rain_days = given.after_rain.days if given.after_rain else 1
    shift = utc_offset + (24 - given.decide_at) * HOUR_SECONDS
    sizes = {variable: canopy_knots(site, key) for variable, key in canopy.SITE_KEYS.items()}
    plan: dict[str, Any] = {
        "grader": "zones" if layout else "fixed",
        "zones": layout.zone_count if layout else 1,
        # What is remembered means nothing once any of these has changed.
        "layout": schema_id(json.dumps([outline, given.rule, rule.thresholds])),
        "outline": outline,
        "utc_offset": utc_offset,
        "shift": shift,
        "in_time": RELAY_DEADLINE_S,
        "names": names,
        "reads": sorted(
            {*names.values(), *(eye.column for eye in (layout.irts if layout else []))}
        ),
        "by_time": rule.is_time_temperature,
        "thresholds": rule.thresholds,
        "depths": rule.depths,
        "temperature": rule.threshold_temperature,
        "idso": rule.idso_baseline and list(rule.idso_baseline),
        "holds": _fields(hold_settings(site)),
        "rain_days": rain_days,
        "held_days": max(rain_days, given.after_irrigation),
        "listed": [(it.date - EPOCH).days for it in site.management.irrigation if it.depth > 0],
        "sizes": {variable: knots for variable, knots in sizes.items() if knots},
        "soil": _soil(site, rule, names),
        "pivot": layout and _pivot(layout),
    }
    if lacking := list(_lacking(site, plan, columns)):
        raise UnmetNeedError(f"it lacks {', '.join(lacking)}")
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
