"""Soil heat flux, evapotranspiration and crop water stress from field measurements.

The names in `__all__` are public. The rest of this package and its siblings may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from interrow.version import __version__ as __version__

# Each name's module is imported on first use, so that the command line starts without pandas.
_MODULES = {
    "Calibration": "api.calibrate",
    "InputError": "errors",
    "Result": "api.run",
    "Sensitivity": "api.calibrate",
    "Simulation": "api.simulate",
    "Site": "site.file",
    "bare_soil_evaporation": "models.dry_reference",
    "bowen_ratio": "models.bowen",
    "calibrate": "api.calibrate",
    "corrected_rain": "gapfill.water",
    "crop_coefficient_et": "models.crop_coefficients",
    "cwsi": "models.cwsi",
    "eddy_fluxes": "pipeline.eddy",
    "flux_footprint": "models.footprint",
    "load_site": "site.file",
    "load_table": "pipeline.load",
    "lysimeter_et": "models.lysimeter",
    "microlysimeter_evaporation": "models.microlysimeter",
    "one_source": "models.one_source",
    "recursive_et": "models.recursive",
    "reference_et": "models.reference_et",
    "run": "api.run",
    "sap_flow": "models.sap_flow",
    "simulate": "api.simulate",
    "soil_diffusivity": "models.diffusivity",
    "soil_heat_combinations": "models.combination",
    "soil_heat_flux": "models.calorimetry",
    "soil_water_balance": "models.water_balance",
    "tdr_permittivity": "pipeline.tdr",
    "tseb": "models.tseb",
    "weather_radiation": "models.weather_radiation",
}

if TYPE_CHECKING:  # These are the same names, for editors and type checkers.
    from interrow.api.calibrate import Calibration as Calibration
    from interrow.api.calibrate import Sensitivity as Sensitivity
    from interrow.api.calibrate import calibrate as calibrate
    from interrow.api.run import Result as Result
    from interrow.api.run import run as run
    from interrow.api.simulate import Simulation as Simulation
    from interrow.api.simulate import simulate as simulate
    from interrow.errors import InputError as InputError
    from interrow.gapfill.water import corrected_rain as corrected_rain
    from interrow.models.bowen import bowen_ratio as bowen_ratio
    from interrow.models.calorimetry import soil_heat_flux as soil_heat_flux
    from interrow.models.combination import soil_heat_combinations as soil_heat_combinations
    from interrow.models.crop_coefficients import crop_coefficient_et as crop_coefficient_et
    from interrow.models.cwsi import cwsi as cwsi
    from interrow.models.diffusivity import soil_diffusivity as soil_diffusivity
    from interrow.models.dry_reference import bare_soil_evaporation as bare_soil_evaporation
    from interrow.models.footprint import flux_footprint as flux_footprint
    from interrow.models.lysimeter import lysimeter_et as lysimeter_et
    from interrow.models.microlysimeter import (
        microlysimeter_evaporation as microlysimeter_evaporation,
    )
    from interrow.models.one_source import one_source as one_source
    from interrow.models.recursive import recursive_et as recursive_et
    from interrow.models.reference_et import reference_et as reference_et
    from interrow.models.sap_flow import sap_flow as sap_flow
    from interrow.models.tseb import tseb as tseb
    from interrow.models.water_balance import soil_water_balance as soil_water_balance
    from interrow.models.weather_radiation import weather_radiation as weather_radiation
    from interrow.pipeline.eddy import eddy_fluxes as eddy_fluxes
    from interrow.pipeline.load import load_table as load_table
    from interrow.pipeline.tdr import tdr_permittivity as tdr_permittivity
    from interrow.site.file import Site as Site
    from interrow.site.file import load_site as load_site
else:
    __all__ = list(_MODULES)

    def __getattr__(name: str) -> object:
        if name not in _MODULES:
            raise AttributeError(f"module 'interrow' has no attribute {name!r}")
        return getattr(import_module(f"interrow.{_MODULES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
