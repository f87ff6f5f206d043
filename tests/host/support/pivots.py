"""Builds made-up pivots whose zones have known temperatures."""

import numpy as np

import interrow
from interrow.inputs.table import Inputs
from interrow.irrigation import zones
from tests.host.support.tables import site_with, weather

FULL_COVER = "[canopy]\nlai = 5\nheight = 0.8\n"
IRTS = '[{ column = "T_SURFACE_1", radius = 100 }, { column = "T_SURFACE_2", radius = 300 }]'


def pivot_site(
    folder,
    pivot='reference = "T_SURFACE_REF"',
    irrigation="",
    canopy=FULL_COVER,
    irts=IRTS,
    sector=30,
):
    text = f"[pivot]\nrings = [0, 200, 400]\nsector = {sector}\nirts = {irts}\n{pivot}\n[irrigation]\n{irrigation}"
    return site_with(folder, f"{canopy}\n{text}")


def hours_of(table):
    middle = table.index - (table.index[0] - table["TIMESTAMP_START"].iloc[0]) / 2
    return np.asarray((middle - middle[0].floor("D")).total_seconds() / 3600)


def pivot_table(
    site, angle=lambda hours: 60 * hours, stretch=lambda angle, ring: 1.0, days=1, minutes=5
):
    """Return a table whose reference is the well-watered baseline, which each zone stretches."""
    table = weather(days=days, minutes=minutes).drop(columns="T_CANOPY")
    baseline = interrow.cwsi(table, site)["T_BASELINE"]
    minimum = baseline.groupby(hours_of(table) // 24).transform("min")
    table = table.assign(T_SURFACE_REF=baseline, PIVOT_ANGLE=angle(hours_of(table)) % 360)
    for ring in (1, 2):
        table[f"T_SURFACE_{ring}"] = minimum + (baseline - minimum) * stretch(
            table["PIVOT_ANGLE"], ring
        )
    return table


def dry_between(first, last, only_ring=2):
    return lambda angle, ring: np.where(
        (angle >= first) & (angle < last) & (ring == only_ring), 1.6, 1.0
    )


def zones_of(table, site):
    return zones.compute(Inputs(table, site))
