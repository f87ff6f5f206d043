"""The settings that a calibration varies.

A search sees each parameter normalised, as a fraction of the way from its lower to its upper bound.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import isnan, log, nan

import numpy as np

from interrow.compiled import Floats
from interrow.errors import InputError
from interrow.site.calibrate import MAX_PARAMETERS, Parameter
from interrow.site.file import Site
from interrow.site.keys import (
    OutOfRangeError,
    SettingKey,
    find_numeric_keys,
    format_key,
    get_setting,
    with_settings,
)

_NON_MODEL_SECTIONS = ("calibrate", "logger", "mqtt", "observations")
_DIGITS = 7


@dataclass(frozen=True)
class FreeParameter:
    """One number that a calibration varies, which sets one setting or several tied ones."""

    name: str
    multipliers: dict[SettingKey, float]  # each setting is the parameter times this
    low: float
    high: float
    is_log: bool
    initial: float  # NaN if the site leaves it to the model

    def denormalise(self, fraction: float) -> float:
        """Return the value at a fraction of the way between the bounds.

        The value is rounded, so that the fitted file holds exactly what was run.
        """
        if self.is_log:
            value = self.low * (self.high / self.low) ** fraction
        else:
            value = self.low + (self.high - self.low) * fraction
        decimals = _DIGITS - int(np.ceil(np.log10(self.derivative(fraction))))
        return min(max(round(float(value), decimals), self.low), self.high)

    def derivative(self, fraction: float) -> float:
        """Return the derivative of the value with respect to the fraction."""
        if self.is_log:
            return float(self.low * (self.high / self.low) ** fraction * log(self.high / self.low))
        return self.high - self.low

    def normalise(self, value: float) -> float:
        """Return how far a value lies between the bounds, from 0 to 1, or 0.5 for NaN."""
        if isnan(value):
            return 0.5
        value = min(max(value, self.low), self.high)
        if self.is_log:
            return log(value / self.low) / log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def settings(self, value: float) -> dict[SettingKey, float]:
        """Return the value of each setting when the parameter has this value."""
        return {
            key: float(f"{value * multiplier:.12g}") for key, multiplier in self.multipliers.items()
        }


def _free_parameters(parameter: Parameter, site: Site) -> Iterator[FreeParameter]:
    """Yield the free parameters of one entry of calibrate.parameters.

    The message of a ValueError is worded to follow the entry's key.
    """
    keys = find_numeric_keys(site, parameter.key)
    if keys[0][0] in _NON_MODEL_SECTIONS:
        raise ValueError("is not a setting of any model. Drop it")
    values = {key: nan if (value := get_setting(site, key)) is None else value for key in keys}
    limits = parameter.bounds[0], parameter.bounds[1], parameter.log
    if parameter.tie == "none":
        yield from (
            FreeParameter(format_key(key), {key: 1}, *limits, value)
            for key, value in values.items()
        )
    elif parameter.tie == "value":
        common_value = values[keys[0]] if len(set(values.values())) == 1 else nan
        yield FreeParameter(parameter.key, dict.fromkeys(keys, 1), *limits, common_value)
    elif unset := [key for key, value in values.items() if isnan(value)]:
        raise ValueError(
            f"is to be multiplied, but {format_key(unset[0])} has no value. Give it one"
        )
    else:
        yield FreeParameter(f"{parameter.key} (factor)", values, *limits, 1.0)


def _check_bounds(parameter: FreeParameter, site: Site) -> None:
    for bound in (parameter.low, parameter.high):
        try:
            with_settings(site, parameter.settings(bound))
        except OutOfRangeError as error:
            raise ValueError(f"cannot reach {bound:g}: {error} Narrow its bounds") from None
        except InputError:
            continue  # The bound may suit other values of the other parameters.


class ParameterSpace:
    """All the free parameters of a calibration.

    In an array of values, NaN leaves a parameter as the site has it.
    """

    def __init__(self, site: Site, parameters: list[Parameter]) -> None:
        self.site = site
        self.parameters: list[FreeParameter] = []
        self.keys: list[SettingKey] = []
        for number, parameter in enumerate(parameters):
            try:
                for free in _free_parameters(parameter, site):
                    self._add(free)
            except ValueError as error:
                full_stop = "" if str(error)[-1] in ".?" else "."
                raise InputError(
                    f"{site.path}: calibrate.parameters[{number}]: "
                    f'"{parameter.key}" {error}{full_stop}'
                ) from None
        self.names = [free.name for free in self.parameters]
        self.unchanged_values = np.full(len(self), nan)
        self.initial_point = np.array([free.normalise(free.initial) for free in self.parameters])
        self.notes = [
            f"{free.name} is {free.initial:g} in the site file, outside its bounds."
            for free in self.parameters
            if free.initial < free.low or free.initial > free.high
        ]

    def _add(self, parameter: FreeParameter) -> None:
        if repeated := [key for key in parameter.multipliers if key in self.keys]:
            raise ValueError(f"names {format_key(repeated[0])} a second time. Drop one")
        if len(self) == MAX_PARAMETERS:
            raise ValueError(f"makes over {MAX_PARAMETERS} parameters. Tie some, or drop some")
        _check_bounds(parameter, self.site)
        self.parameters.append(parameter)
        self.keys += parameter.multipliers

    def __len__(self) -> int:
        return len(self.parameters)

    def denormalise(self, fractions: Floats) -> Floats:
        """Return the parameters' values at a normalised point."""
        return np.array(
            [
                parameter.denormalise(fraction)
                for parameter, fraction in zip(self.parameters, fractions, strict=True)
            ]
        )

    def settings(self, values: Floats) -> dict[SettingKey, float]:
        """Return the value of every setting that these parameter values change."""
        pairs = zip(self.parameters, values, strict=True)
        return {
            key: setting
            for parameter, value in pairs
            if not isnan(value)
            for key, setting in parameter.settings(value).items()
        }

    def site_at(self, values: Floats) -> Site:
        """Return a copy of the site with these parameter values."""
        return with_settings(self.site, self.settings(values))
