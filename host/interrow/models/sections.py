"""Soil net radiation and heat flux across the interrow (Colaizzi et al. 2016).

The ground between two crop rows is divided into equal sections, each with its own shade and its own
view of the sky. A "strip" is a section's two edges, as fractions of the row spacing. `compute`
models the sections, and `compare_with_pits` scores their surface flux G0 in the three ways of that
paper's tables 1 to 3.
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
# A source of temperatures is used if it covers this fraction of what the day's fullest one does.
_MIN_RELATIVE_COVERAGE = 0.75
_SIZE_BITS = 6  # Canopies within about 2 % of each other share one pattern of sky.


def section_suffixes(site: Site) -> list[str]:
    """Return the ending of each section's column names, in order from one row to the next."""
    return [f"SECTION_{number}" for number in range(1, site.models.sections + 1)]


def _temperature_sources(inputs: Inputs, sky: Floats) -> dict[str, tuple[Floats, Floats]]:
    """Return the possible leaf and soil temperatures [degC] by source column, the best first."""
    sources = {}
    if "T_SOIL_TSEB_PM" in inputs.table:
        leaves, soil = (inputs.column(f"T_{part}_TSEB_PM") for part in ("CANOPY", "SOIL"))
        sources["T_SOIL_TSEB_PM"] = np.where(np.isnan(leaves), soil, leaves), soil
    view = inputs.view()
    try:
        surface = weather.surface_temperature(view, sky)
    except UnmetNeedError:
        air = view.required("TA")
    else:
        sources[view.used.get(weather.surface_source(view), "")] = surface, surface
        if (measured := view.optional("TA")) is None:
            return sources
        air = measured
    return sources | {view.used.get("TA", "TA"): (air, air)}


def _leaf_and_soil_temperatures(inputs: Inputs, sky: Floats) -> Floats:
    """Return the temperatures [degC] of the leaves and of the soil, as two rows of an array.

    Each day uses a single source, because a change of source would shift the day's extremes.
    """
    sources = _temperature_sources(inputs, sky)
    pairs = np.array(list(sources.values()))
    is_known = pd.DataFrame(~np.isnan(pairs[:, 1].T))
    counts = is_known.groupby(inputs.midpoints.astype("datetime64[D]")).transform("sum").to_numpy()
    chosen = (counts >= _MIN_RELATIVE_COVERAGE * counts.max(axis=1, keepdims=True)).argmax(axis=1)
    for number, name in enumerate(sources):
        if intervals := int(((chosen == number) & is_known[number]).sum()):
            inputs.used[name] = name
            if name != "T_SOIL_TSEB_PM":
                inputs.notes.append(
                    f"Sections take soil and leaves to be as warm as {name} in "
                    f"{format_count(intervals, 'interval')}, where the energy balance has no "
                    "result. Sunlit soil is warmer, so its net radiation and G0 are overstated."
                )
    return np.asarray(pairs[chosen, :, np.arange(len(inputs))].T)


def _sky_fractions(
    plants: Records[Canopy], strips: list[tuple[float, float]], mean_fraction: Floats
) -> Floats:
    """Return the fraction of the sky that each strip sees, with a row for each strip.

    The pattern across the strips is slow to compute and changes slowly, so similar canopies share
    one.
    """
    sizes = ("lai", "height", "cover")
    mantissa, exponent = np.frexp([plants[name] for name in sizes])
    rounded = pd.DataFrame(np.ldexp(np.round(mantissa * 2**_SIZE_BITS), exponent).T)
    rounded["rows"] = (
        np.sign(over_rows(rows.distinct_row_fraction, plants)) + np.isnan(mean_fraction) * 2
    )
    group_of_row = rounded.groupby(list(rounded), dropna=False).ngroup().to_numpy()
    examples = plants[np.unique(group_of_row, return_index=True)[1]]
    pattern = np.array(
        [over_rows(section.strip_sky_fraction, examples, *strip) for strip in strips]
    )
    return _scale_to_mean(mean_fraction, pattern[:, group_of_row])


def _scale_to_mean(target: Floats, parts: Floats) -> Floats:
    """Scale the strips' values so that their mean in each interval is `target`."""
    mean = parts.mean(axis=0)
    return np.asarray(target * np.divide(parts, mean, np.ones_like(parts), where=mean != 0))


def _net_longwave(
    inputs: Inputs, sky: Floats, gaps: Floats, emissions: list[Floats]
) -> Records[NetRadiation]:
    """Return the net longwave of canopy and soil, given their black-body emissions [W m-2]."""
    optics, net = inputs.site.canopy.optics, records(NetRadiation, len(inputs))
    emissivities = optics.model_dump(include={"leaf_emissivity", "soil_emissivity"})
    longwave = records(Longwave, len(inputs), sky=sky, gaps=gaps, **emissivities)
    over_rows(exchange_longwave, net, longwave, *emissions)
    return net


def _soil_net_radiation(
    inputs: Inputs, plants: Records[Canopy], strips: list[tuple[float, float]]
) -> tuple[Floats, Floats]:
    """Return the soil's net radiation [W m-2] in each strip, and in the whole interrow.

    The second is that of the two-source energy balance, and the strips average to it.
    """
    exposure, sky = radiation.modelled_exposure(inputs, plants), weather.sky_longwave(inputs)
    gaps, optics = exposure["gaps"], radiation.optics_record(inputs.site)
    beams = np.array(
        [over_rows(section.strip_beam_fraction, plants, inputs.sun, *strip) for strip in strips]
    )
    skies = _sky_fractions(plants, strips, gaps)
    mean_opening = records(section.GapFractions, len(inputs), beam=beams.mean(axis=0), sky=gaps)
    openings = (
        records(section.GapFractions, len(inputs), beam=beam, sky=sky_fraction)
        for beam, sky_fraction in zip(beams, skies, strict=True)
    )
    sunlight = [
        over_rows(section.strip_shortwave, exposure, optics, opening, mean_opening)
        for opening in openings
    ]
    shortwave = exposure["shortwave"]
    radiation.match_measured_reflection(inputs, shortwave)

    emissions = [
        over_rows(black_body, temperature)
        for temperature in _leaf_and_soil_temperatures(inputs, sky)
    ]
    longwave = _net_longwave(inputs, sky, gaps, emissions)
    interrow_net = shortwave["soil"] + longwave["soil"]
    if inputs.site.models.net_radiation == "measured":
        excess = inputs.required("NETRAD") - interrow_net - shortwave["canopy"] - longwave["canopy"]
        interrow_net += np.nan_to_num(
            excess * (1 - over_rows(canopy_radiation_fraction, shortwave, sky, gaps))
        )
    strip_nets = _scale_to_mean(shortwave["soil"], np.array(sunlight))
    strip_nets += [
        _net_longwave(inputs, sky, sky_fraction, emissions)["soil"] for sky_fraction in skies
    ]
    return strip_nets + (interrow_net - strip_nets.mean(axis=0)), interrow_net


def _section_columns(
    inputs: Inputs, suffix: str, shade: Floats, view: Floats, net: Floats
) -> dict[str, Any]:
    classes = over_rows(section.shading_class, inputs.sun, shade)
    return {
        f"G0_{suffix}": soil_heat.normalized_flux(inputs, net),
        f"NETRAD_SOIL_{suffix}": net,
        f"SHADE_{suffix}": shade,
        f"LIGHT_{suffix}": pd.Categorical.from_codes(classes, pd.Index(LIGHT_CLASSES.values())),
        f"CANOPY_VIEW_{suffix}": view,
    }


def compute(inputs: Inputs) -> pd.DataFrame:
    """Return G0, net radiation, shade and canopy view for the interrow and for each section."""
    settings = inputs.site.canopy
    if (
        not settings.row_spacing
        or settings.cover
        or canopy.optional_size(inputs, "CANOPY_WIDTH") is None
    ):
        raise UnmetNeedError("The canopy has no rows. Give width and row_spacing under [canopy].")
    inputs.require_subdaily("Soil heat flux by interrow section")
    plants = canopy.build_records(inputs)
    strips = list(pairwise(np.linspace(0, 1, inputs.site.models.sections + 1).tolist()))
    nets, interrow_net = _soil_net_radiation(inputs, plants, strips)
    shades = [over_rows(section.shaded_fraction, plants, inputs.sun, *strip) for strip in strips]
    views = [over_rows(rows.view_factor, plants, *strip) for strip in strips]
    columns = _section_columns(
        inputs, INTERROW_SUFFIX, np.mean(shades, axis=0), np.mean(views, axis=0), interrow_net
    )
    for section_values in zip(section_suffixes(inputs.site), shades, views, nets, strict=True):
        columns |= _section_columns(inputs, *section_values)
    return inputs.make_frame(columns)


class SectionScore(NamedTuple):
    """The errors [W m-2] of modelled G0 against one group of pits."""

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
    """Return the pits that have a position, in order across the interrow.

    Each is given as its distance into the interrow [m], its section counted from 0, and its G0
    column.
    """
    spacing, count = site.canopy.row_spacing or 1.0, site.models.sections
    located = []
    for pit in site.soil.pits:
        if pit.position is not None:
            # Rounding keeps a pit that is on a boundary in the section that starts there.
            fraction = round(pit.position / spacing, 9) % 1
            index = min(int(round(fraction * count, 6)), count - 1)
            located.append((round(fraction * spacing, 4), index, f"G0_PIT_{pit.name}"))
    return sorted(located)


def _mean_of_pits(values: Floats, chosen: np.ndarray) -> Floats:
    """Return the mean of the pits that `chosen` marks in each interval."""
    count = chosen.sum(axis=1)
    return np.asarray(np.where(chosen, values, 0).sum(axis=1) / np.where(count, count, np.nan))


def _score(labels: tuple[str, str, str], modelled: Floats, measured: Floats) -> SectionScore | None:
    if (score := compute_score(labels, modelled, measured)) is None:
        return None
    mean = float(measured[~np.isnan(modelled + measured)].mean())
    return SectionScore(
        *labels,
        score.n,
        mean + score.bias,
        mean,
        score.rmse,
        score.mae,
        score.bias,
        score.agreement,
    )


def _scores_by_class(
    name: str, modelled: Floats, measured: Floats, classes: np.ndarray
) -> list[SectionScore | None]:
    """Score each class of light. In an interval, a class's pits are averaged and count once."""
    pairs = {}
    for label in LIGHT_CLASSES.values():
        chosen = (classes == label) & ~np.isnan(modelled + measured)
        pairs[label] = np.array([_mean_of_pits(modelled, chosen), _mean_of_pits(measured, chosen)])
    pairs["all"] = np.hstack(list(pairs.values()))
    return [_score((name, "class", label), *pair) for label, pair in pairs.items()]


def compare_with_pits(intervals: pd.DataFrame, site: Site) -> list[SectionScore]:
    """Score modelled G0 against the pits: by their mean, by class of light and by position.

    `intervals` must hold the columns of both this model and the pits.
    """
    interrow_flux = intervals[f"G0_{INTERROW_SUFFIX}"].to_numpy()
    scores = [_score(("interrow", "mean", "all"), interrow_flux, intervals["G0"].to_numpy())]
    if pits := locate_pits(site):
        sections = [section_suffixes(site)[index] for _, index, _ in pits]
        measured = intervals[[column for _, _, column in pits]].to_numpy()
        modelled = intervals[[f"G0_{name}" for name in sections]].to_numpy()
        classes = intervals[[f"LIGHT_{name}" for name in sections]].to_numpy()
        scores += _scores_by_class("interrow", interrow_flux[:, None], measured, classes)
        scores += _scores_by_class("sections", modelled, measured, classes)
        for position, index in dict.fromkeys(pit[:2] for pit in pits):
            chosen = np.array([pit[0] == position for pit in pits]) & ~np.isnan(measured)
            labels = "sections", "position", f"{position:g} m, section {index + 1}"
            scores.append(
                _score(labels, _mean_of_pits(modelled, chosen), _mean_of_pits(measured, chosen))
            )
    return [score for score in scores if score]


MODEL = ModelSpec(
    name="sections",
    title="Soil heat flux by interrow section",
    compute=lambda inputs: Tables(intervals=compute(inputs)),
    units={"SHADE(_.*)?": "1"},
    is_field_method=False,
    is_requested=lambda site: True,
)
