"""The [soil] section, with its pits of heat-flux sensors, its probes and its horizons."""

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
# A shorter polynomial is padded with zeros to make a cubic.
Polynomial = Annotated[
    list[float],
    Field(min_length=2, max_length=4),
    AfterValidator(lambda terms: [*terms, 0.0, 0.0][:4]),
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
    """One layer of the soil above a pit's heat-flux plate."""

    bottom: float = Field(gt=0, le=2, description="The depth of the bottom of the layer, in m.")
    temperature: ColumnName = Field(
        description="The column of the thermometer that lies in the middle of the layer."
    )
    water: ColumnName = Field(
        description="The column of the layer's water sensor, which is a column of `SWC` or of "
        "`PERMITTIVITY`."
    )
    bulk_density: BulkDensity | None = Field(
        None,
        description="The dry bulk density of the layer, in Mg/m³. Without it, the value under "
        "`[soil]` is used.",
    )


class Probe(Section):
    """The sensors at one depth. A probe needs `temperature`, `water` or both."""

    depth: float = Field(ge=0, le=10, description="The depth of the sensors, in m.")
    temperature: ColumnName | None = Field(
        None,
        description="The column of the thermometer, which is a column of `TS`. At a depth of 0 it "
        "may instead be the `T_SURFACE` or `T_CANOPY` column of an infrared thermometer that sees "
        "only soil.",
    )
    water: ColumnName | None = Field(
        None,
        description="The column of the water sensor, which is a column of `SWC` or of "
        "`PERMITTIVITY`.",
    )

    @model_validator(mode="after")
    def _check_columns(self) -> Self:
        if not (self.temperature or self.water):
            raise ValueError("needs a temperature column, a water column or both")
        thermometers = ("TS", "T_SURFACE", "T_CANOPY") if self.depth == 0 else ("TS",)
        for key, variables in (("temperature", thermometers), ("water", ("SWC", "PERMITTIVITY"))):
            name = getattr(self, key) or ""
            parts = split_column_name(name)
            if parts and parts[0] not in variables:
                raise ValueError(f'has {key} = "{name}". Name a column of {" or ".join(variables)}')
        return self


class Pit(Section):
    """A heat-flux plate, with the sensors that measure the heat stored in the soil above it."""

    name: Identifier = Field(
        description="A name that no other pit has. It appears in output columns such as `G0_PIT_1`."
    )
    position: float | None = Field(
        None,
        ge=0,
        description="The pit's distance from the middle of a row, in m, counted to the right when "
        "you face along the canopy's `row_azimuth`. With it, the pit is compared with the "
        "modelled flux of its own section of the interrow.",
    )
    plate: ColumnName = Field(
        description="The column of the heat-flux plate, which lies at the bottom of the last layer."
    )
    layers: list[Layer] = Field(
        min_length=1, description="The layers above the plate, from the top down."
    )

    @model_validator(mode="after")
    def _check_layers(self) -> Self:
        require_increasing([layer.bottom for layer in self.layers], "its layers' bottoms")
        return self

    @property
    def columns(self) -> list[str]:
        """The columns of the plate, and then of each layer's thermometer and water sensor."""
        return [
            self.plate,
            *(column for layer in self.layers for column in (layer.temperature, layer.water)),
        ]

    @property
    def thicknesses(self) -> list[float]:
        """The thickness [m] of each layer, from the top down."""
        bottoms = [layer.bottom for layer in self.layers]
        return [bottom - top for top, bottom in zip([0.0, *bottoms], bottoms, strict=False)]


class Horizon(Section):
    """One horizon of the soil, with the properties that determine how it holds water."""

    bottom: Positive = Field(description="The depth of the bottom of the horizon, in m.")
    texture: Texture | None = Field(
        None,
        description="The texture class of Rawls et al. (1982), which supplies every property that "
        'you do not give. For silt, use `"silt loam"`. Without a texture, give either '
        "`field_capacity` and `wilting_point`, or `air_entry` and `pore_size_index`. The nearest "
        "class then supplies the rest.",
    )
    field_capacity: Fraction | None = Field(
        None,
        description="The water content that the soil drains to in the field, in m³/m³. Without "
        "it, the water content of the retention curve at a suction of 33 kPa is used.",
    )
    wilting_point: Fraction | None = Field(
        None,
        description="The water content at which plants wilt, in m³/m³. Without it, the water "
        "content of the retention curve at a suction of 1,500 kPa is used.",
    )
    saturation: Fraction | None = Field(
        None,
        description="The water content of the saturated soil, in m³/m³. Without it, the value is "
        "calculated from the bulk density if there is one, and is otherwise that of the texture.",
    )
    residual_water: Fraction | None = Field(
        None,
        description="The residual water content of the Brooks and Corey retention curve, in "
        "m³/m³. Without it, the value is the texture's, or 0.4 of the wilting point if the curve "
        "is fitted to your `field_capacity` or `wilting_point`.",
    )
    air_entry: float | None = Field(
        None,
        ge=0.001,
        le=3,
        description="The air-entry suction of the Brooks and Corey curve, in m of water. Without "
        "it, the value is the texture's, or is fitted to your `field_capacity` or `wilting_point`.",
    )
    pore_size_index: float | None = Field(
        None,
        ge=0.05,
        le=5,
        description="The pore-size index of the Brooks and Corey curve, which has no unit. "
        "Without it, the value is found in the same way as `air_entry`.",
    )
    conductivity: float | None = Field(
        None,
        ge=0.001,
        le=5000,
        description="The saturated hydraulic conductivity, in mm/h. Without it, the texture's "
        "value is used. If there is no `texture` either, it is estimated from the effective "
        "porosity (Ahuja et al. 1989).",
    )
    bulk_density: BulkDensity | None = Field(
        None,
        description="The dry bulk density of the horizon, in Mg/m³. Without it, the value under "
        "`[soil]` is used.",
    )
    root_weight: float | None = Field(
        None,
        ge=0,
        description="How well roots grow in this horizon, from 0 to 1. If any horizon's weight is "
        "above 1, the weights that you give are divided by the greatest. Without it, the weight "
        "is exp(-2 * depth in m), as in DSSAT. The `lshm` model does not use it.",
    )
    initial_water: Fraction | None = Field(
        None,
        description="The water content at the start of a simulation or of the crop coefficient "
        "methods, in m³/m³. Without it, the horizon starts at field capacity.",
    )


class Soil(Section):
    """The properties of the soil, and the sensors that are buried in it."""

    bulk_density: BulkDensity | None = Field(
        None,
        description="The dry bulk density of the soil, in Mg/m³ (the same as g/cm³). Pits need it "
        "for their heat capacity, unless each of their layers has its own.",
    )
    roughness: float = Field(
        0.01,
        ge=1e-4,
        le=0.5,
        description="The aerodynamic roughness length of the bare soil, in m.",
    )
    thermal_inertia: float = Field(
        THERMAL_INERTIA,
        ge=50,
        le=5000,
        description="The square root of the soil's thermal conductivity times its heat capacity, "
        "in J/(m² K √s). It runs from about 600 in a dry soil to 2,200 in a wet one, and the "
        'default is that of a moist mineral soil. The `"inertia"` and `"combined"` models of soil '
        "heat flux use it, and so does the `lshm` simulation.",
    )
    water_polynomial: Polynomial = Field(
        list(vars(WaterCalibration()).values()),
        description="The coefficients of the polynomial that converts permittivity to water "
        "content in m³/m³, with the constant first. The default is that of Topp et al. (1980).",
    )
    pits: list[Pit] = Field(
        [],
        description="The pits of heat-flux sensors, each of which gives the heat flux at the "
        "soil's surface.",
    )
    probes: list[Probe] = Field(
        [],
        max_length=100,
        description="One profile of thermometers and water sensors, listed from the top down. The "
        "field methods use it, and simulations are scored against it.",
    )
    horizons: list[Horizon] = Field(
        [],
        description="The horizons of the soil from the top down, which the water balances and "
        "`interrow simulate` need. There may be up to 40. A simulated soil is at most 20 m deep, "
        "and its last horizon continues down to the canopy's `root_depth` if that is deeper.",
    )

    @model_validator(mode="after")
    def _check_consistency(self) -> Self:
        require_distinct([pit.name for pit in self.pits], "the pit name")
        require_increasing([probe.depth for probe in self.probes], "its probes' depths")
        require_increasing([horizon.bottom for horizon in self.horizons], "its horizons' bottoms")
        if self.bulk_density is None and any(
            layer.bulk_density is None for pit in self.pits for layer in pit.layers
        ):
            raise ValueError("has pits, so it needs bulk_density (Mg/m3) for their heat capacity")
        return self

    def density_of(self, layer: Layer) -> float:
        """Return a pit layer's bulk density [Mg m-3], which is its own or else the soil's."""
        density = layer.bulk_density or self.bulk_density
        assert density is not None
        return density
