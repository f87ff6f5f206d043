"""Programs that were written against a release must keep working."""

import inspect
import json
import re

import pandas as pd
import pytest
import typer.main

import interrow
from interrow.cli import app
from interrow.service.web import server
from tests.conftest import ROOT
from tests.host.support.tables import site_with, weather

RELEASED = ROOT / "tests/released/interface-1.json"


def parameters_of(function):
    """Return the name, the way of passing and the default of each parameter."""
    return [
        re.sub(
            " at 0x.*", "", f"{parameter.kind.name} {parameter.replace(annotation=parameter.empty)}"
        )
        for parameter in inspect.signature(function).parameters.values()
    ]


def options_of(command, path="interrow"):
    """Yield each command's options and arguments, with their defaults."""
    for parameter in command.params:
        is_option = parameter.param_type_name == "option"
        for name in [*parameter.opts, *parameter.secondary_opts] if is_option else ["ARGUMENT"]:
            yield f"{path} {name} = {parameter.default}"
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from options_of(subcommand, f"{path} {name}")


def interface():
    public = {name: getattr(interrow, name) for name in interrow.__all__}
    functions = {
        name: value for name, value in public.items() if name not in ("Site", "InputError")
    }
    functions |= {
        f"{name}.write": value.write for name, value in public.items() if hasattr(value, "write")
    }
    routes = [
        route for value in vars(server).values() if isinstance(value, list) for route in value
    ]
    return {
        "names": sorted(public),
        "parameters": {name: parameters_of(function) for name, function in functions.items()},
        "options": sorted(options_of(typer.main.get_command(app))),
        "routes": sorted(route.path for route in routes),
    }


@pytest.mark.parametrize("part", ["names", "options", "routes"])
def test_nothing_released_is_gone(part):
    assert set(json.loads(RELEASED.read_text())[part]) - set(interface()[part]) == set()


def test_released_parameters_keep_their_names_order_and_defaults():
    current = interface()["parameters"]
    for name, released in json.loads(RELEASED.read_text())["parameters"].items():
        assert current[name][: len(released)] == released, name
        assert all("=" in added for added in current[name][len(released) :]), name


TABLE_FUNCTIONS = [
    name
    for name in interrow.__all__
    if name.islower()
    and [*inspect.signature(getattr(interrow, name)).parameters][:2] == ["table", "site"]
]


@pytest.mark.parametrize("name", TABLE_FUNCTIONS)
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: table.to_dict(), "must be a DataFrame"),
        (lambda table: table.reset_index(), "indexed by TIMESTAMP_END"),
        (lambda table: table.tz_localize("UTC"), "standard time"),
        (lambda table: table.drop(columns="TIMESTAMP_START"), "TIMESTAMP_START column"),
        (lambda table: pd.concat([table, table["TA"]], axis=1, sort=False), "several columns TA"),
    ],
)
def test_every_public_function_checks_its_table(name, spoil, message, tmp_path):
    fit = '[calibrate]\nparameters = [{ key = "models.day_resistance", bounds = [20, 200] }]'
    with pytest.raises(interrow.InputError, match=message):
        getattr(interrow, name)(spoil(weather(days=1)), site_with(tmp_path, fit))
