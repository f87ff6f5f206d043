"""A site's rule, with what it leaves out taken from its crop's published values."""

from dataclasses import dataclass

import numpy as np

from interrow.compiled import Floats
from interrow.errors import InputError
from interrow.inputs.seasons import single_crop
from interrow.site.file import Site
from interrow.site.irrigation import Irrigation
from interrow_core.irrigation import UNKNOWN

_INDEX_THRESHOLDS = [100.0, 150.0, 250.0]
_INDEX_SOURCE = "for maize at Bushland, Texas (O'Shaughnessy et al. 2017)"
_DEPTHS = [12.0, 19.0, 25.0]  # mm: about half, three quarters and all of a usual pass
_TIME_TEMPERATURE = {
    "cotton": (28.0, 330.0, "for cotton at Lubbock, Texas (Wanjura et al. 1995)"),
    "maize": (28.0, 240.0, "for maize at Bushland, Texas (Evett et al. 1996)"),
    "soybean": (27.0, 256.0, "for soybean at Bushland, Texas (Peters and Evett 2008)"),
}
_IDSO = {
    "maize": (3.11, -1.97),
    "cotton": (1.49, -2.09),
    "soybean": (1.44, -1.34),
    "alfalfa": (0.51, -1.92),
    "wheat": (3.38, -3.25),
}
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
    if (crop := _crop(site)) not in _IDSO:
        raise InputError(
            f'{site.path}: irrigation.baseline is "idso", but {crop} has none. '
            "Give yours, as idso = [3.11, -1.97]."
        )
    cautions.append(f"The baseline's terms are for {crop} (Idso 1982), {_CHECK}")
    return _IDSO[crop]


def resolve_rule(site: Site) -> IrrigationRule:
    given, cautions = site.irrigation or Irrigation(), list[str]()
    crop = _crop(site)
    published, minutes, source = _TIME_TEMPERATURE.get(crop, (None, None, ""))
    temperature = given.temperature or published
    if given.rule == "icwsi":
        thresholds, depths = given.thresholds or _INDEX_THRESHOLDS, given.depths or _DEPTHS
        if len(depths) != len(thresholds):
            raise InputError(f"{site.path}: irrigation needs one of thresholds for each of depths.")
        if not given.thresholds:
            cautions.append(f"The irrigation thresholds are {_INDEX_SOURCE}, {_CHECK}")
    else:
        minutes = minutes if given.minutes is None else given.minutes
        if temperature is None or minutes is None:
            raise InputError(
                f"{site.path}: irrigation needs temperature and minutes, since none are "
                f"published for {crop}. Cotton's are 28 and 330."
            )
        if given.temperature is None or given.minutes is None:
            cautions.append(f"The irrigation thresholds are {source}, {_CHECK}")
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
