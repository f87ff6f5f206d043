"""The list of the models that a run tries, and the titles and units that follow from it."""

import re
from collections.abc import Mapping
from importlib import import_module

from interrow.models.base import ModelSpec, match_unit
from interrow.site.file import Site
from interrow.units import format_unit
from interrow.variables import find_variable

# These are modules of `interrow.models`. Their models run in this order.
_MODEL_MODULES = [
    "reference_et",
    "calorimetry",
    "cwsi",
    "tseb",
    "sections",
    "weather_radiation",
    "bowen",
    "one_source",
    "recursive",
    "dry_reference",
    "diffusivity",
    "combination",
    "crop_coefficients",
    "lysimeter",
    "microlysimeter",
    "sap_flow",
    "water_balance",
]

# These steps of a run take more arguments than a model does, so `pipeline/run.py` calls them.
_STEP_TITLES = {
    "scaling": "Daily ET from one reading a day",
    "uncertainty": "Uncertainty of daily ET",
    "irrigation": "Irrigation rules",
    "pivot": "Pivot zones",
}
_STEP_UNITS = {
    r"(IRRIGATE_)?DEPTH|APPLIED": "mm",
    r"DECIDED": "%",
    r"(ICWSI|MINUTES_ABOVE)(_.*)?": "min",
    r"CLEARNESS(_.*)?": "1",
    r"RADIUS_.*": "m",
    r"ANGLE_.*": "deg",
}
_WITHOUT_UNIT = re.compile(r"FLAG_.*|AUX.*|.*_(N|QC)")


def _collect_models() -> dict[str, ModelSpec]:
    """Return every `ModelSpec` that the listed modules declare, by its name."""
    models: dict[str, ModelSpec] = {}
    for module_name in _MODEL_MODULES:
        module = import_module(f"interrow.models.{module_name}")
        declared = [value for value in vars(module).values() if isinstance(value, ModelSpec)]
        if not declared:
            raise ValueError(f"{module.__name__} declares no model. Add MODEL = ModelSpec(...).")
        for model in declared:
            if model.name in _STEP_TITLES or models.setdefault(model.name, model) is not model:
                raise ValueError(
                    f'{module.__name__} reuses the name "{model.name}". Choose another.'
                )
    return models


MODELS: Mapping[str, ModelSpec] = _collect_models()


def primary_model(site: Site) -> ModelSpec:
    """Return the model whose water use leads the site's outputs. Every site has the same one."""
    return MODELS["tseb_pm"]


def model_titles() -> dict[str, str]:
    """Return the title of each model and of each other step of a run, by its key in run.json."""
    return {name: model.title for name, model in MODELS.items()} | _STEP_TITLES


def column_unit(column: str) -> str | None:
    """Return the unit of a measured or computed column, or None for a flag, a count or a text."""
    if _WITHOUT_UNIT.fullmatch(column):
        return None
    if column.endswith("_FILLED"):
        return "1"
    for units in (*(model.units for model in MODELS.values()), _STEP_UNITS):
        if unit := match_unit(units, column):
            return unit
    return variable.unit if (variable := find_variable(column)) else None


def unit_label(column: str) -> str:
    """Return a column's unit as a page shows it, such as W/m², or an empty text if it has none."""
    return format_unit(column_unit(column) or "")
