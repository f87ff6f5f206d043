"""Soil net radiation and heat flux across the interrow (Colaizzi et al. 2016).

G0 by section against pits, in the three ways of Colaizzi et al. (2016), tables 1 to 3.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from interrow.compiled import Floats, Records, over_rows, records
from interrow.errors import UnmetNeedError, format_count
from interrow.inputs import canopy, weather
from interrow.inputs.table import Inputs
from interrow.models import radiation, soil_heat
from interrow.models.base import ModelSpec, Tables
from interrow.models.scores import compute_score
from interrow.site.file import Site
from interrow_core import rows, section
from interrow_core.canopy import Canopy
from interrow_core.longwave import Longwave, exchange_longwave
from interrow_core.net_radiation import canopy_radiation_fraction
from interrow_core.radiometry import black_body
from interrow_core.shortwave import NetRadiation

INTERROW_SUFFIX = "INTERROW"
LIGHT_CLASSES = {
    section.NIGHT: "night",
    section.SHADED: "shaded",
    section.PARTLY_SUNLIT: "partly_sunlit",
    section.SUNLIT: "sunlit",
}
_MOST_OF_A_DAY = 0.75
_SIZE_BITS = 6  # canopies within about 2 % of each other share one pattern of sky


def section_suffixes(site: Site) -> list[str]:
    """What ends each section's columns, from one row to the next."""
    return [f"SECTION_{number}" for number in range(1, site.models.sections + 1)]


def _candidates(inputs: Inputs, sky: Floats) -> dict[str, tuple[Floats, Floats]]:
    """Temperatures of leaves and soil by the variable that they come from, the best first."""
    found = {}
    if "T_SOIL_TSEB_PM" in inputs.table:
        leaves, soil = (inputs.column(f"T_{it}_TSEB_PM") for it in ("CANOPY", "SOIL"))
        found["T_SOIL_TSEB_PM"] = np.where(np.isnan(leaves), soil, leaves), soil
    unrecorded = inputs.view()
    try:
        surface = weather.surface_temperature(unrecorded, sky)
    except UnmetNeedError:
        air = unrecorded.required("TA")
    else:
        found[unrecorded.used.get(weather.surface_source(unrecorded), "")] = surface, surface
        if (measured := unrecorded.optional("TA")) is None:
            return found
        air = measured
    return found | {unrecorded.used.get("TA", "TA"): (air, air)}


def _temperatures(inputs: Inputs, sky: Floats) -> Floats:
    """Of leaves and soil. A day keeps to one source, since a change would move its extremes."""
    candidates = _candidates(inputs, sky)
    pairs = np.array(list(candidates.values()))
    known = pd.DataFrame(~np.isnan(pairs[:, 1].T))
    counts = known.groupby(inputs.midpoints.astype("datetime64[D]")).transform("sum").to_numpy()
    chosen = (counts >= _MOST_OF_A_DAY * counts.max(axis=1, keepdims=True)).argmax(axis=1)
    for number, name in enumerate(candidates):
        if intervals := int(((chosen == number) & known[number]).sum()):
            inputs.used[name] = name
            if name != "T_SOIL_TSEB_PM":
                inputs.notes.append(
                    f"Sections take soil and leaves to be as warm as {name} in "
                    f"{format_count(intervals, 'interval')}, for want of the energy balance. Sunlit "
                    "soil is warmer, so its net radiation and G0 are overstated."
                )
    return np.asarray(pairs[chosen, :, np.arange(len(inputs))].T)


def _sky_openings(
    plants: Records[Canopy], strips: list[tuple[float, float]], whole: Floats
) -> Floats:
    """A row for each strip. Their pattern is slow to find and to change, so it is shared."""
    sizes = ("lai", "height", "cover")
    mantissa, exponent = np.frexp([plants[name] for name in sizes])
    rounded = pd.DataFrame(np.ldexp(np.round(mantissa * 2**_SIZE_BITS), exponent).T)
    rounded["rows"] = np.sign(over_rows(rows.distinct_row_fraction, plants)) + np.isnan(whole) * 2
    kinds = rounded.groupby(list(rounded), dropna=False).ngroup().to_numpy()
    examples = plants[np.unique(kinds, return_index=True)[1]]
    pattern = np.array([over_rows(section.strip_sky_fraction, examples, *it) for it in strips])
    return _averaging_to(whole, pattern[:, kinds])


def _averaging_to(whole: Floats, parts: Floats) -> Floats:
    mean = parts.mean(axis=0)
    return np.asarray(whole * np.divide(parts, mean, np.ones_like(parts), where=mean != 0))


def _longwave(
    inputs: Inputs, sky: Floats, gaps: Floats, glows: list[Floats]
) -> Records[NetRadiation]:
    optics, found = inputs.site.canopy.optics, records(NetRadiation, len(inputs))
    emissivities = optics.model_dump(include={"leaf_emissivity", "soil_emissivity"})
    longwave = records(Longwave, len(inputs), sky=sky, gaps=gaps, **emissivities)
    over_rows(exchange_longwave, found, longwave, *glows)
    return found


def _net_radiation(
    inputs: Inputs, plants: Records[Canopy], strips: list[tuple[float, float]]
) -> tuple[Floats, Floats]:
    """The soil's, for each strip and for the whole as the energy balance has it."""
    exposure, sky = radiation.modelled_exposure(inputs, plants), weather.sky_longwave(inputs)
    gaps, optics = exposure["gaps"], radiation.optics_record(inputs.site)
    beams = np.array(
        [over_rows(section.strip_beam_fraction, plants, inputs.sun, *it) for it in strips]
    )
    skies = _sky_openings(plants, strips, gaps)
    everywhere = records(section.GapFractions, len(inputs), beam=beams.mean(axis=0), sky=gaps)
    openings = (
        records(section.GapFractions, len(inputs), beam=beam, sky=seen)
        for beam, seen in zip(beams, skies, strict=True)
    )
    sunlight = [
        over_rows(section.strip_shortwave, exposure, optics, it, everywhere) for it in openings
    ]
    shortwave = exposure["shortwave"]
    radiation.match_measured_reflection(inputs, shortwave)

    glows = [over_rows(black_body, it) for it in _temperatures(inputs, sky)]
    longwave = _longwave(inputs, sky, gaps, glows)
    whole = shortwave["soil"] + longwave["soil"]
    if inputs.site.models.net_radiation == "measured":
        excess = inputs.required("NETRAD") - whole - shortwave["canopy"] - longwave["canopy"]
        whole += np.nan_to_num(
            excess * (1 - over_rows(canopy_radiation_fraction, shortwave, sky, gaps))
        )
    parts = _averaging_to(shortwave["soil"], np.array(sunlight))
    parts += [_longwave(inputs, sky, seen, glows)["soil"] for seen in skies]
    return parts + (whole - parts.mean(axis=0)), whole


def _columns(inputs: Inputs, name: str, shade: Floats, view: Floats, net: Floats) -> dict[str, Any]:
    classes = over_rows(section.shading_class, inputs.sun, shade)
    return {
        f"G0_{name}": soil_heat.normalized_flux(inputs, net),
        f"NETRAD_SOIL_{name}": net,
        f"SHADE_{name}": shade,
        f"LIGHT_{name}": pd.Categorical.from_codes(classes, pd.Index(LIGHT_CLASSES.values())),
        f"CANOPY_VIEW_{name}": view,
    }


def compute(inputs: Inputs) -> pd.DataFrame:
    described = inputs.site.canopy
    if (
        not described.row_spacing
        or described.cover
        or canopy.optional_size(inputs, "CANOPY_WIDTH") is None
    ):
        raise UnmetNeedError("The canopy has no rows. Give width and row_spacing under [canopy].")
    inputs.require_subdaily("Soil heat flux by interrow section")
    plants = canopy.build_records(inputs)
    strips = list(pairwise(np.linspace(0, 1, inputs.site.models.sections + 1).tolist()))
    nets, whole = _net_radiation(inputs, plants, strips)
    shades = [over_rows(section.shaded_fraction, plants, inputs.sun, *it) for it in strips]
    views = [over_rows(rows.view_factor, plants, *it) for it in strips]
    columns = _columns(
        inputs, INTERROW_SUFFIX, np.mean(shades, axis=0), np.mean(views, axis=0), whole
    )
    for of_one in zip(section_suffixes(inputs.site), shades, views, nets, strict=True):
        columns |= _columns(inputs, *of_one)
    return inputs.make_frame(columns)


class SectionScore(NamedTuple):
    modelled: str  # "interrow" or "sections"
    by: str  # "mean", "class" or "position"
    group: str
    n: int
    modelled_mean: float
    measured_mean: float
    rmse: float
    mae: float
    bias: float
    agreement: float | None


def locate_pits(site: Site) -> list[tuple[float, int, str]]:
    """For each pit with a position: metres into its interrow, its section from 0, its column."""
    spacing, count = site.canopy.row_spacing or 1.0, site.models.sections
    found = []
    for pit in site.soil.pits:
        if pit.position is not None:
            # Rounded, so that a pit on a boundary is always in the section that starts there.
            share = round(pit.position / spacing, 9) % 1
            index = min(int(round(share * count, 6)), count - 1)
            found.append((round(share * spacing, 4), index, f"G0_PIT_{pit.name}"))
    return sorted(found)


def _mean_of(values: Floats, chosen: np.ndarray) -> Floats:
    """Over the pits chosen in each interval."""
    count = chosen.sum(axis=1)
    return np.asarray(np.where(chosen, values, 0).sum(axis=1) / np.where(count, count, np.nan))


def _score(labels: tuple[str, str, str], modelled: Floats, measured: Floats) -> SectionScore | None:
    if (it := compute_score(labels, modelled, measured)) is None:
        return None
    mean = float(measured[~np.isnan(modelled + measured)].mean())
    return SectionScore(*labels, it.n, mean + it.bias, mean, it.rmse, it.mae, it.bias, it.agreement)


def _by_class(
    name: str, modelled: Floats, measured: Floats, classes: np.ndarray
) -> list[SectionScore | None]:
    """In each interval, the pits of one class are averaged and count once."""
    pairs = {}
    for label in LIGHT_CLASSES.values():
        chosen = (classes == label) & ~np.isnan(modelled + measured)
        pairs[label] = np.array([_mean_of(modelled, chosen), _mean_of(measured, chosen)])
    pairs["all"] = np.hstack(list(pairs.values()))
    return [_score((name, "class", label), *pair) for label, pair in pairs.items()]


def compare_with_pits(intervals: pd.DataFrame, site: Site) -> list[SectionScore]:
    """For a run in which both the sections and the pits were computed."""
    whole = intervals[f"G0_{INTERROW_SUFFIX}"].to_numpy()
    found = [_score(("interrow", "mean", "all"), whole, intervals["G0"].to_numpy())]
    if pits := locate_pits(site):
        sections = [section_suffixes(site)[index] for _, index, _ in pits]
        measured = intervals[[column for _, _, column in pits]].to_numpy()
        modelled = intervals[[f"G0_{name}" for name in sections]].to_numpy()
        classes = intervals[[f"LIGHT_{name}" for name in sections]].to_numpy()
        found += _by_class("interrow", whole[:, None], measured, classes)
        found += _by_class("sections", modelled, measured, classes)
        for place, index in dict.fromkeys(pit[:2] for pit in pits):
            chosen = np.array([pit[0] == place for pit in pits]) & ~np.isnan(measured)
            labels = "sections", "position", f"{place:g} m, section {index + 1}"
            found.append(_score(labels, _mean_of(modelled, chosen), _mean_of(measured, chosen)))
    return [it for it in found if it]


MODEL = ModelSpec(
    name="sections",
    title="Soil heat flux by interrow section",
    compute=lambda inputs: Tables(intervals=compute(inputs)),
    units={"SHADE(_.*)?": "1"},
    is_field_method=False,
    is_requested=lambda site: True,
)
