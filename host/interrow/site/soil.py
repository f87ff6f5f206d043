"""[soil]: its pits of heat-flux sensors, its probes, and its horizons."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from interrow.site.section import (
    ColumnName,
    Fraction,
    Identifier,
    Positive,
    Section,
    require_distinct,
    require_increasing,
)
from interrow.variables import split_column_name
from interrow_core.inertia import THERMAL_INERTIA
from interrow_core.soil_water import WaterCalibration

BulkDensity = Annotated[float, Field(ge=0.05, le=2.65)]
Polynomial = Annotated[
    list[float], Field(min_length=2, max_length=4), AfterValidator(lambda it: [*it, 0.0, 0.0][:4])
]
Texture = Literal[
    "sand",
    "loamy sand",
    "sandy loam",
    "loam",
    "silt loam",
    "sandy clay loam",
    "clay loam",
    "silty clay loam",
    "sandy clay",
    "silty clay",
    "clay",
]


class Layer(Section):
    bottom: float = Field(gt=0, le=2)
    temperature: ColumnName
    water: ColumnName  # a column of SWC, or of PERMITTIVITY
    bulk_density: BulkDensity | None = None


class Probe(Section):
    depth: float = Field(ge=0, le=10)  # 0 is an infrared thermometer that sees only soil
    temperature: ColumnName | None = None
    water: ColumnName | None = None

    @model_validator(mode="after")
    def _measure_something(self) -> Self:
        if not (self.temperature or self.water):
            raise ValueError("needs a temperature column, a water column or both")
        thermometers = ("TS", "T_SURFACE", "T_CANOPY") if self.depth == 0 else ("TS",)
        for key, kinds in (("temperature", thermometers), ("water", ("SWC", "PERMITTIVITY"))):
            if (parts := split_column_name(name := getattr(self, key) or "")) and parts[
                0
            ] not in kinds:
                raise ValueError(f'has {key} = "{name}". Name a column of {" or ".join(kinds)}')
        return self


class Pit(Section):
    name: Identifier
    position: float | None = Field(None, ge=0)
    plate: ColumnName
    layers: list[Layer] = Field(min_length=1)

    @model_validator(mode="after")
    def _go_down(self) -> Self:
        require_increasing([layer.bottom for layer in self.layers], "its layers' bottoms")
        return self

    @property
    def columns(self) -> list[str]:
        return [
            self.plate,
            *(it for layer in self.layers for it in (layer.temperature, layer.water)),
        ]

    @property
    def thicknesses(self) -> list[float]:
        bottoms = [layer.bottom for layer in self.layers]
        return [bottom - top for top, bottom in zip([0.0, *bottoms], bottoms, strict=False)]


class Horizon(Section):
    bottom: Positive
    texture: Texture | None = None
    field_capacity: Fraction | None = None
    wilting_point: Fraction | None = None
    saturation: Fraction | None = None
    residual_water: Fraction | None = None
    air_entry: float | None = Field(None, ge=0.001, le=3)
    pore_size_index: float | None = Field(None, ge=0.05, le=5)
    conductivity: float | None = Field(None, ge=0.001, le=5000)  # saturated, mm/h
    bulk_density: BulkDensity | None = None
    root_weight: float | None = Field(None, ge=0)
    initial_water: Fraction | None = None


class Soil(Section):
    bulk_density: BulkDensity | None = None
    roughness: float = Field(0.01, ge=1e-4, le=0.5)
    thermal_inertia: float = Field(THERMAL_INERTIA, ge=50, le=5000)
    water_polynomial: Polynomial = list(vars(WaterCalibration()).values())
    pits: list[Pit] = []
    probes: list[Probe] = Field([], max_length=100)
    horizons: list[Horizon] = []

    @model_validator(mode="after")
    def _agree(self) -> Self:
        require_distinct([pit.name for pit in self.pits], "the pit name")
        require_increasing([probe.depth for probe in self.probes], "its probes' depths")
        require_increasing([horizon.bottom for horizon in self.horizons], "its horizons' bottoms")
        if self.bulk_density is None and any(
            layer.bulk_density is None for pit in self.pits for layer in pit.layers
        ):
            raise ValueError("has pits, so it needs bulk_density (Mg/m3) for their heat capacity")
        return self

    def density_of(self, layer: Layer) -> float:
        density = layer.bulk_density or self.bulk_density
        assert density is not None
        return density
