"""A site's rule, with what it leaves out taken from its crop's published values."""

from dataclasses import dataclass

import numpy as np

from interrow.compiled import Floats
from interrow.errors import InputError
from interrow.inputs.seasons import single_crop
from interrow.site.crops import CROPS, INDEX_SOURCE, INDEX_THRESHOLDS, CropValues
from interrow.site.file import Site
from interrow.site.irrigation import Irrigation
from interrow_core.irrigation import UNKNOWN

_DEPTHS = [12.0, 19.0, 25.0]  # mm: about half, three quarters and all of a usual pass
_USUAL_TEMPERATURE = 28.0
_LEAST_USUAL_DEPTH = 3.0  # mm
_CHECK = "as secondary sources give them. Check them locally, and set your own under [irrigation]."


@dataclass(frozen=True)
class IrrigationRule:
    settings: Irrigation
    thresholds: list[float]  # of the index, or the one of minutes
    depths: list[float]
    threshold_temperature: float
    idso_baseline: tuple[float, float] | None
    warnings: list[str]

    @property
    def is_time_temperature(self) -> bool:
        return self.settings.rule == "time-temperature"

    def grade(self, index: Floats, minutes: Floats) -> np.ndarray:
        value = minutes if self.is_time_temperature else index
        return np.where(np.isnan(value), UNKNOWN, np.searchsorted(self.thresholds, value))

    def depth(self, grades: np.ndarray) -> Floats:
        return np.take([0.0, *self.depths, np.nan], grades)  # UNKNOWN takes the last


def _crop(site: Site) -> str:
    return single_crop(site) or "a rotation of several crops"


def _idso(site: Site, given: Irrigation, cautions: list[str]) -> tuple[float, float] | None:
    if given.baseline != "idso" or given.idso:
        return (given.idso[0], given.idso[1]) if given.idso else None
    crop = _crop(site)
    if (baseline := CROPS.get(crop, CropValues()).idso_baseline) is None:
        raise InputError(
            f'{site.path}: irrigation.baseline is "idso", but {crop} has none. '
            "Give yours, as idso = [3.11, -1.97]."
        )
    cautions.append(f"The baseline's terms are for {crop} (Idso 1982), {_CHECK}")
    return baseline


def resolve_rule(site: Site) -> IrrigationRule:
    given, cautions = site.irrigation or Irrigation(), list[str]()
    crop = _crop(site)
    published, minutes, source = CROPS.get(crop, CropValues()).time_temperature or (None, None, "")
    temperature = given.temperature or published
    if given.rule == "icwsi":
        thresholds, depths = given.thresholds or INDEX_THRESHOLDS, given.depths or _DEPTHS
        if len(depths) != len(thresholds):
            raise InputError(f"{site.path}: irrigation needs one of thresholds for each of depths.")
        if not given.thresholds:
            cautions.append(f"The irrigation thresholds are for {INDEX_SOURCE}, {_CHECK}")
    else:
        minutes = minutes if given.minutes is None else given.minutes
        if temperature is None or minutes is None:
            raise InputError(
                f"{site.path}: irrigation needs temperature and minutes, since none are "
                f"published for {crop}. Cotton's are 28 and 330."
            )
        if given.temperature is None or given.minutes is None:
            cautions.append(f"The irrigation thresholds are for {crop} at {source}, {_CHECK}")
        thresholds, depths = [minutes], [max(given.depths or _DEPTHS)]
    if max(depths) < _LEAST_USUAL_DEPTH:
        cautions.append(
            f"irrigation.depths are in mm, and {max(depths):g} mm barely wets the leaves. "
            "If they are inches, multiply each by 25.4."
        )
    idso = _idso(site, given, cautions)
    return IrrigationRule(
        given, thresholds, depths, temperature or _USUAL_TEMPERATURE, idso, cautions
    )
