"""A site's irrigation rule, with the crop's published values for any setting that is left out."""

from dataclasses import dataclass

import numpy as np

from interrow.compiled import Floats
from interrow.errors import InputError
from interrow.inputs.seasons import single_crop
from interrow.site.crops import CROPS, INDEX_SOURCE, INDEX_THRESHOLDS, CropValues
from interrow.site.file import Site
from interrow.site.irrigation import Irrigation
from interrow_core.irrigation import UNKNOWN

_DEFAULT_DEPTHS = [12.0, 19.0, 25.0]  # mm: about half, three quarters and all of a usual pass
_DEFAULT_TEMPERATURE = 28.0  # degC
_MIN_USUAL_DEPTH = 3.0  # mm
_CHECK_LOCALLY = (
    "as secondary sources give them. Check them locally, and set your own under [irrigation]."
)


@dataclass(frozen=True)
class IrrigationRule:
    """The complete rule that turns a day's stress into a depth of water."""

    settings: Irrigation
    thresholds: list[float]  # minutes: several for ICWSI, or one for the time above
    depths: list[float]  # mm, one for each threshold
    threshold_temperature: float  # degC
    idso_baseline: tuple[float, float] | None  # intercept and slope
    warnings: list[str]  # about defaults to check, and settings that look wrong

    @property
    def is_time_temperature(self) -> bool:
        """Whether the rule goes by the time above a temperature, and not by the stress index."""
        return self.settings.rule == "time-temperature"

    def grade(self, index: Floats, minutes: Floats) -> np.ndarray:
        """Return how many thresholds each day's sum exceeds, or `UNKNOWN` where the sum is NaN.

        The rule uses either `index` (ICWSI) or `minutes` (the time above its temperature).
        """
        value = minutes if self.is_time_temperature else index
        return np.where(np.isnan(value), UNKNOWN, np.searchsorted(self.thresholds, value))

    def depth(self, grades: np.ndarray) -> Floats:
        """Return the depth [mm] for each grade: 0 for no stress, and NaN for `UNKNOWN`."""
        return np.take([0.0, *self.depths, np.nan], grades)  # UNKNOWN takes the last


def _crop_name(site: Site) -> str:
    return single_crop(site) or "a rotation of several crops"


def _idso_baseline(
    site: Site, settings: Irrigation, warnings: list[str]
) -> tuple[float, float] | None:
    """Return the site's terms for Idso's baseline, or its crop's with a warning, or None."""
    if settings.baseline != "idso" or settings.idso:
        return (settings.idso[0], settings.idso[1]) if settings.idso else None
    crop = _crop_name(site)
    if (baseline := CROPS.get(crop, CropValues()).idso_baseline) is None:
        raise InputError(
            f'{site.path}: irrigation.baseline is "idso", but {crop} has none. '
            "Give yours, as idso = [3.11, -1.97]."
        )
    warnings.append(f"The baseline's terms are for {crop} (Idso 1982), {_CHECK_LOCALLY}")
    return baseline


def resolve_rule(site: Site) -> IrrigationRule:
    """Return the site's rule. Raise InputError if a needed setting has no published default."""
    settings, warnings = site.irrigation or Irrigation(), list[str]()
    crop = _crop_name(site)
    published_temperature, minutes, source = CROPS.get(crop, CropValues()).time_temperature or (
        None,
        None,
        "",
    )
    temperature = settings.temperature or published_temperature
    if settings.rule == "icwsi":
        thresholds, depths = (
            settings.thresholds or INDEX_THRESHOLDS,
            settings.depths or _DEFAULT_DEPTHS,
        )
        if len(depths) != len(thresholds):
            raise InputError(f"{site.path}: irrigation needs one of thresholds for each of depths.")
        if not settings.thresholds:
            warnings.append(f"The irrigation thresholds are for {INDEX_SOURCE}, {_CHECK_LOCALLY}")
    else:
        minutes = minutes if settings.minutes is None else settings.minutes
        if temperature is None or minutes is None:
            raise InputError(
                f"{site.path}: irrigation needs temperature and minutes, since none are "
                f"published for {crop}. Cotton's are 28 and 330."
            )
        if settings.temperature is None or settings.minutes is None:
            warnings.append(
                f"The irrigation thresholds are for {crop} at {source}, {_CHECK_LOCALLY}"
            )
        thresholds, depths = [minutes], [max(settings.depths or _DEFAULT_DEPTHS)]
    if max(depths) < _MIN_USUAL_DEPTH:
        warnings.append(
            f"irrigation.depths are in mm, and {max(depths):g} mm barely wets the leaves. "
            "If they are inches, multiply each by 25.4."
        )
    idso = _idso_baseline(site, settings, warnings)
    return IrrigationRule(
        settings, thresholds, depths, temperature or _DEFAULT_TEMPERATURE, idso, warnings
    )
