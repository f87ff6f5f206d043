"""The field methods that a run tries, in order."""

from interrow.models import (
    bowen,
    combination,
    crop_coefficients,
    diffusivity,
    dry_reference,
    lysimeter,
    microlysimeter,
    one_source,
    recursive,
    sap_flow,
    water_balance,
    weather_radiation,
)

METHODS = {
    it.name: it
    for it in (
        weather_radiation.METHOD,
        bowen.METHOD,
        one_source.METHOD,
        recursive.METHOD,
        dry_reference.METHOD,
        diffusivity.METHOD,
        combination.METHOD,
        crop_coefficients.METHOD,
        lysimeter.METHOD,
        microlysimeter.METHOD,
        sap_flow.METHOD,
        water_balance.METHOD,
    )
}


def is_yardstick(model: str) -> bool:
    return model in METHODS and METHODS[model].is_yardstick


def endings_of(model: str) -> tuple[str, ...]:
    """What ends the names of a model's columns, whether or not it is a field method."""
    return (METHODS[model].variants if model in METHODS else ()) or (model.upper(),)
