"""The settings that vary. A search sees each as its share of the way between its bounds."""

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

_NOT_OF_MODELS = ("calibrate", "logger", "mqtt", "observations")
_DIGITS = 7


@dataclass(frozen=True)
class FreeParameter:
    name: str
    multipliers: dict[SettingKey, float]  # each setting is the parameter times this
    low: float
    high: float
    is_log: bool
    initial: float  # NaN if the site leaves it to the model

    def denormalise(self, share: float) -> float:
        """Rounded, so that the fitted file holds exactly what was run."""
        if self.is_log:
            value = self.low * (self.high / self.low) ** share
        else:
            value = self.low + (self.high - self.low) * share
        decimals = _DIGITS - int(np.ceil(np.log10(self.derivative(share))))
        return min(max(round(float(value), decimals), self.low), self.high)

    def derivative(self, share: float) -> float:
        if self.is_log:
            return float(self.low * (self.high / self.low) ** share * log(self.high / self.low))
        return self.high - self.low

    def normalise(self, value: float) -> float:
        if isnan(value):
            return 0.5
        value = min(max(value, self.low), self.high)
        if self.is_log:
            return log(value / self.low) / log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def settings(self, value: float) -> dict[SettingKey, float]:
        return {key: float(f"{value * it:.12g}") for key, it in self.multipliers.items()}


def _varied(parameter: Parameter, site: Site) -> Iterator[FreeParameter]:
    keys = find_numeric_keys(site, parameter.key)
    if keys[0][0] in _NOT_OF_MODELS:
        raise ValueError("is not a setting of any model. Drop it")
    values = {key: nan if (it := get_setting(site, key)) is None else it for key in keys}
    limits = parameter.bounds[0], parameter.bounds[1], parameter.log
    if parameter.tie == "none":
        yield from (
            FreeParameter(format_key(key), {key: 1}, *limits, it) for key, it in values.items()
        )
    elif parameter.tie == "value":
        same = values[keys[0]] if len(set(values.values())) == 1 else nan
        yield FreeParameter(parameter.key, dict.fromkeys(keys, 1), *limits, same)
    elif unset := [key for key, it in values.items() if isnan(it)]:
        raise ValueError(
            f"is to be multiplied, but {format_key(unset[0])} has no value. Give it one"
        )
    else:
        yield FreeParameter(f"{parameter.key} (factor)", values, *limits, 1.0)


def _check_bounds(varied: FreeParameter, site: Site) -> None:
    for bound in (varied.low, varied.high):
        try:
            with_settings(site, varied.settings(bound))
        except OutOfRangeError as error:
            raise ValueError(f"cannot reach {bound:g}: {error} Narrow its bounds") from None
        except InputError:
            continue  # it may suit other values of the other parameters


class ParameterSpace:
    """In an array of values, NaN leaves a parameter as the site has it."""

    def __init__(self, site: Site, parameters: list[Parameter]) -> None:
        self.site = site
        self.parameters: list[FreeParameter] = []
        self.keys: list[SettingKey] = []
        for number, parameter in enumerate(parameters):
            try:
                for varied in _varied(parameter, site):
                    self._add(varied)
            except ValueError as error:
                stop = "" if str(error)[-1] in ".?" else "."
                raise InputError(
                    f'{site.path}: calibrate.parameters[{number}]: "{parameter.key}" {error}{stop}'
                ) from None
        self.names = [it.name for it in self.parameters]
        self.unchanged_values = np.full(len(self), nan)
        self.initial_point = np.array([it.normalise(it.initial) for it in self.parameters])
        self.notes = [
            f"{it.name} is {it.initial:g} in the site file, outside its bounds."
            for it in self.parameters
            if it.initial < it.low or it.initial > it.high
        ]

    def _add(self, varied: FreeParameter) -> None:
        if twice := [it for it in varied.multipliers if it in self.keys]:
            raise ValueError(f"names {format_key(twice[0])} a second time. Drop one")
        if len(self) == MAX_PARAMETERS:
            raise ValueError(f"makes over {MAX_PARAMETERS} parameters. Tie some, or drop some")
        _check_bounds(varied, self.site)
        self.parameters.append(varied)
        self.keys += varied.multipliers

    def __len__(self) -> int:
        return len(self.parameters)

    def denormalise(self, shares: Floats) -> Floats:
        return np.array(
            [it.denormalise(share) for it, share in zip(self.parameters, shares, strict=True)]
        )

    def settings(self, values: Floats) -> dict[SettingKey, float]:
        pairs = zip(self.parameters, values, strict=True)
        return {
            k: v for it, value in pairs if not isnan(value) for k, v in it.settings(value).items()
        }

    def site_at(self, values: Floats) -> Site:
        return with_settings(self.site, self.settings(values))
