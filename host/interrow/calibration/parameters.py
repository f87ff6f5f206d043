"""The settings that vary. A search sees each as its share of the way between its bounds."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import isnan, log, nan

import numpy as np

from interrow.compiled import Floats
from interrow.errors import InputError
from interrow.site.calibrate import MOST_PARAMETERS, Parameter
from interrow.site.file import Site
from interrow.site.keys import Key, OutOfRangeError, numeric_keys, spelt, value_at, with_values

_NOT_OF_MODELS = ("calibrate", "logger", "mqtt", "observations")
_DIGITS = 7


@dataclass(frozen=True)
class Varied:
    name: str
    multiples: dict[Key, float]  # each setting is the parameter times this
    low: float
    high: float
    is_log: bool
    given: float  # NaN if the site leaves it to the model

    def value(self, share: float) -> float:
        """Rounded, so that the fitted file holds exactly what was run."""
        if self.is_log:
            value = self.low * (self.high / self.low) ** share
        else:
            value = self.low + (self.high - self.low) * share
        decimals = _DIGITS - int(np.ceil(np.log10(self.slope(share))))
        return min(max(round(float(value), decimals), self.low), self.high)

    def slope(self, share: float) -> float:
        if self.is_log:
            return float(self.low * (self.high / self.low) ** share * log(self.high / self.low))
        return self.high - self.low

    def share(self, value: float) -> float:
        if isnan(value):
            return 0.5
        value = min(max(value, self.low), self.high)
        if self.is_log:
            return log(value / self.low) / log(self.high / self.low)
        return (value - self.low) / (self.high - self.low)

    def settings(self, value: float) -> dict[Key, float]:
        return {key: float(f"{value * it:.12g}") for key, it in self.multiples.items()}


def _varied(parameter: Parameter, site: Site) -> Iterator[Varied]:
    keys = numeric_keys(site, parameter.key)
    if keys[0][0] in _NOT_OF_MODELS:
        raise ValueError("is not a setting of any model. Drop it")
    values = {key: nan if (it := value_at(site, key)) is None else it for key in keys}
    limits = parameter.bounds[0], parameter.bounds[1], parameter.log
    if parameter.tie == "none":
        yield from (Varied(spelt(key), {key: 1}, *limits, it) for key, it in values.items())
    elif parameter.tie == "value":
        same = values[keys[0]] if len(set(values.values())) == 1 else nan
        yield Varied(parameter.key, dict.fromkeys(keys, 1), *limits, same)
    elif unset := [key for key, it in values.items() if isnan(it)]:
        raise ValueError(f"is to be multiplied, but {spelt(unset[0])} has no value. Give it one")
    else:
        yield Varied(f"{parameter.key} (factor)", values, *limits, 1.0)


def _check_bounds(varied: Varied, site: Site) -> None:
    for bound in (varied.low, varied.high):
        try:
            with_values(site, varied.settings(bound))
        except OutOfRangeError as error:
            raise ValueError(f"cannot reach {bound:g}: {error} Narrow its bounds") from None
        except InputError:
            continue  # it may suit other values of the other parameters


class Space:
    """In an array of values, NaN leaves a parameter as the site has it."""

    def __init__(self, site: Site, parameters: list[Parameter]) -> None:
        self.site = site
        self.varied: list[Varied] = []
        self.keys: list[Key] = []
        for number, parameter in enumerate(parameters):
            try:
                for varied in _varied(parameter, site):
                    self._add(varied)
            except ValueError as error:
                stop = "" if str(error)[-1] in ".?" else "."
                raise InputError(
                    f'{site.path}: calibrate.parameters[{number}]: "{parameter.key}" {error}{stop}'
                ) from None
        self.names = [it.name for it in self.varied]
        self.untouched = np.full(len(self), nan)
        self.home = np.array([it.share(it.given) for it in self.varied])
        self.notes = [
            f"{it.name} is {it.given:g} in the site file, outside its bounds."
            for it in self.varied
            if it.given < it.low or it.given > it.high
        ]

    def _add(self, varied: Varied) -> None:
        if twice := [it for it in varied.multiples if it in self.keys]:
            raise ValueError(f"names {spelt(twice[0])} a second time. Drop one")
        if len(self) == MOST_PARAMETERS:
            raise ValueError(f"makes over {MOST_PARAMETERS} parameters. Tie some, or drop some")
        _check_bounds(varied, self.site)
        self.varied.append(varied)
        self.keys += varied.multiples

    def __len__(self) -> int:
        return len(self.varied)

    def values(self, shares: Floats) -> Floats:
        return np.array([it.value(share) for it, share in zip(self.varied, shares, strict=True)])

    def settings(self, values: Floats) -> dict[Key, float]:
        pairs = zip(self.varied, values, strict=True)
        return {
            k: v for it, value in pairs if not isnan(value) for k, v in it.settings(value).items()
        }

    def site_at(self, values: Floats) -> Site:
        return with_values(self.site, self.settings(values))
