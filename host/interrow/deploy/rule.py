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
from interrow.irrigation.decisions import holds_of
from interrow.irrigation.pivot import Layout
from interrow.irrigation.rule import Rule, rule_of
from interrow.models import radiation, tseb
from interrow.protocol import schema_id
from interrow.site.file import Site
from interrow.variables import START, sensors_of
from interrow_core.footprint import leaves_in_view

IN_TIME_S = 3600  # after a day's close; a later decision never works the relay
EPOCH = datetime.date(1970, 1, 1)
_WEATHER = ("TA", "EA", "T_DP", "RH", "WS", "SW_IN", "PA", "LW_IN")
_POSITION = ("PIVOT_ANGLE", "GPS_NORTH", "GPS_EAST")


def calendar_of(site: Site, key: str) -> list[list[float]]:
    """A size of the canopy, as days since 1970 and values to draw lines between."""
    if seen := canopy.knots(site.canopy, key):
        return [[(date - EPOCH).days, value] for date, value in seen]
    constant = getattr(site.canopy, key)
    return [] if constant is None else [[0, constant]]


def grown_by_calendar(inputs: Inputs, logged: list[str]) -> Inputs:
    """With the canopy that a logger would use, where the host's grows by degree days."""
    table = inputs.table.copy()
    for variable, key in canopy.KEYS.items():
        sizes = canopy.from_site(inputs.site.canopy, key, inputs.middle)
        if sizes is not None and not sensors_of(variable, logged):
            table[variable] = sizes
    return Inputs(table, inputs.site)


def _fields(record: Records) -> dict[str, Any]:
    """Of the first of some records of the core's, less those that are NaN."""
    found = {
        name: _fields(record[name]) if record[name].dtype.names else record[name][0].item()
        for name in record.dtype.names or ()
    }
    return {name: value for name, value in found.items() if value == value}


def _names(site: Site, rule: Rule, columns: list[str]) -> dict[str, str]:
    """The column for each variable and role. One that the site names may not be logged."""
    variables = (*_WEATHER, *_POSITION, *canopy.KEYS, "P")
    names = {it: found[0] for it in variables if (found := sensors_of(it, columns))}
    irts = sensors_of("T_SURFACE", columns) + sensors_of("T_CANOPY", columns)
    pivot, hold = site.pivot, rule.settings.soil_water
    roles = {
        "irt": pivot.reference if pivot else next(iter(irts), "T_CANOPY"),
        "water": (pivot and pivot.water) or next(iter(sensors_of("IRRIGATION", columns)), None),
        "soil_water": hold and next(iter(sensors_of(hold.column, columns)), hold.column),
    }
    return names | {role: column for role, column in roles.items() if column}


def _season(site: Site, names: dict[str, str]) -> Inputs:
    """Each noon that the site file describes. A size that is measured may be anything."""
    days = [it[0] for key in canopy.KEYS.values() for it in calendar_of(site, key) if it[0]] or [0]
    hours = np.arange(min(days), max(days) + 1) * 24 + 11
    starts = pd.to_datetime(hours * HOUR_SECONDS, unit="s").as_unit("us")
    table = pd.DataFrame({START: starts}, starts + pd.Timedelta(hours=2))
    measured = {variable: 0.1 for variable in canopy.KEYS if variable in names}
    return grown_by_calendar(Inputs(table.assign(**measured), site), list(measured))


def _soil(site: Site, rule: Rule, names: dict[str, str]) -> dict[str, Any] | None:
    """What the energy balance needs, if an IRT can ever see too much soil."""
    season = _season(site, names)
    try:
        plants = canopy.describe(season)
    except UnmetNeedError:
        return None
    moving = Layout(site).site_as_seen if site.pivot else site
    views = [radiation.view_of(it.radiometer) for it in (site, moving)]
    in_use = views if "irt" in names else views[1:]
    most = rule.settings.most_soil_in_view
    if not any((1 - over_rows(leaves_in_view, plants, view) > most).any() for view in in_use):
        return None
    has_rows = bool(plants["row_spacing"][0])
    return {
        "most_in_view": most,
        "air_height": site.site.air_height,
        "sizes": [
            it
            for it in canopy.KEYS
            if it in ("LAI", "CANOPY_HEIGHT")
            or (it in season.table and (it != "CANOPY_WIDTH" or has_rows))
        ],
        "canopy": _fields(plants),
        "settings": _fields(tseb.shortfall_settings(season)),
        "optics": _fields(radiation.optics(site)),
        "views": [_fields(view) for view in views],
    }


def _pivot(layout: Layout) -> dict[str, Any]:
    squares = np.square(layout.pivot.rings)
    return {
        "arc": _fields(layout.arc),
        "eyes": [list(eye) for eye in layout.eyes],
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


def has_the_irts(site: Site, columns: list[str]) -> bool:
    """Whether the site has a rule, and it is at least in part this logger's business."""
    if site.pivot:
        return any(irt.column in columns for irt in site.pivot.irts)
    irts = sensors_of("T_SURFACE", columns) + sensors_of("T_CANOPY", columns)
    return bool(site.irrigation and irts)


def plan_rule(site: Site, board: Board, columns: list[str]) -> dict[str, Any]:
    """For the board's configuration. Raises UnmetNeedError, with the end of a sentence."""
    if site.season:
        raise UnmetNeedError("it knows one crop, under [canopy], and not a [[season]]")
    rule, layout = rule_of(site), Layout(site) if site.pivot else None
    given, names = rule.settings, _names(site, rule, columns)
    outline = site.pivot.model_dump(include={"rings", "sector", "arc"}) if site.pivot else {}
    utc_offset = round(site.site.utc_offset * HOUR_SECONDS)
    rain_days = given.after_rain.days if given.after_rain else 1
    shift = utc_offset + (24 - given.decide_at) * HOUR_SECONDS
    sizes = {variable: calendar_of(site, key) for variable, key in canopy.KEYS.items()}
    plan: dict[str, Any] = {
        "grader": "zones" if layout else "fixed",
        "zones": layout.zones if layout else 1,
        # What is remembered means nothing once any of these has changed.
        "layout": schema_id(json.dumps([outline, given.rule, rule.thresholds])),
        "outline": outline,
        "utc_offset": utc_offset,
        "shift": shift,
        "in_time": IN_TIME_S,
        "names": names,
        "reads": sorted(
            {*names.values(), *(eye.column for eye in (layout.eyes if layout else []))}
        ),
        "by_time": rule.is_by_time,
        "thresholds": rule.thresholds,
        "depths": rule.depths,
        "temperature": rule.temperature,
        "idso": rule.idso and list(rule.idso),
        "holds": _fields(holds_of(site)),
        "rain_days": rain_days,
        "held_days": max(rain_days, given.after_irrigation),
        "listed": [(it.date - EPOCH).days for it in site.management.irrigation if it.depth > 0],
        "sizes": {variable: knots for variable, knots in sizes.items() if knots},
        "soil": _soil(site, rule, names),
        "pivot": layout and _pivot(layout),
    }
    if lacking := list(_lacking(site, plan, columns)):
        raise UnmetNeedError(f"it lacks {', '.join(lacking)}")
    if plan["zones"] > board.most_zones:
        raise UnmetNeedError(
            f"the pivot has {plan['zones']:,} zones, and the {board.title} has room for "
            f"{board.most_zones:,}"
        )
    if plan["soil"] and not board.fits_energy_balance:
        raise UnmetNeedError(
            f"soil is in view, and the {board.title} has no room for the energy balance"
        )
    return plan
