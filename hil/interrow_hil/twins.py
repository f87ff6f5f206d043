"""The host's view of the twins, and which series of the simulated field each of them reads.

A twin is the emulated chip or sensor that stands in for one type of device on the virtual board.
"""

from importlib import import_module
from importlib.util import find_spec

from interrow.deploy.devices import PlannedDevice
from interrow.deploy.plan import LoggerPlan
from interrow_hil.board.circuit import Part
from interrow_hil.field.signals import Signals, variable_name


def twin_class(device: PlannedDevice) -> type[Part]:
    """Return the class that emulates a device, or raise InputError if its type has none."""
    module = f"interrow_hil.board.chips.{device.type}"
    if find_spec(module) is None:
        raise device.config_error(
            "type",
            f'is "{device.type}", which has no emulated twin. '
            f"Add one as hil/interrow_hil/board/chips/{device.type}.py.",
        )
    twin: type[Part] = import_module(module).Chip
    return twin


def sensed_columns(device: PlannedDevice) -> dict[str, str]:
    """Return, for each output of a device, the column whose series its twin is exposed to.

    An output that is not logged goes by the name of its variable.
    """
    columns = {
        output: device.columns.get(output, spec.variable) for output, spec in device.outputs.items()
    }
    if "permittivity" in device.columns and "water" not in device.columns:
        columns["water"] = columns["permittivity"]  # Soil probes work it out from the water.
    return columns


def series_by_output(device: PlannedDevice, signals: Signals) -> dict[str, str]:
    """Return the name of the field's series for each output of a device.

    Raise InputError for an output that neither the field nor the twin simulates.
    """
    twin, series_names = twin_class(device), {}
    for output, column in sensed_columns(device).items():
        if signals.has_series(column):
            series_names[output] = signals.series_name(column)
        elif output not in twin.COMPUTED_OUTPUTS + twin.CONSTANT_OUTPUTS:
            variable = variable_name(column)
            raise device.config_error(
                "",
                f"measures {variable}, which the simulated field does not model. Add a formula "
                f'for "{variable}" to DERIVED_VARIABLES in hil/interrow_hil/field/variables.py. '
                f'If the twin works it out by itself, list "{output}" in its COMPUTED_OUTPUTS.',
            )
    return series_names


def placeholder_notes(plan: LoggerPlan, signals: Signals) -> list[str]:
    """Return a warning that names the logged columns whose values are placeholders, if any are.

    Raise InputError if a device cannot be simulated at all.
    """
    columns = []
    for device in plan.devices.values():
        twin = twin_class(device)
        series_by_output(device, signals)  # Refuse now, before a broker and a host are started.
        for output, column in device.columns.items():
            if output in twin.CONSTANT_OUTPUTS or (
                output not in twin.COMPUTED_OUTPUTS and signals.is_placeholder(column)
            ):
                columns.append(column)
    if not columns:
        return []
    return [
        f"The simulation does not model {', '.join(columns)}. The values logged there are only "
        "placeholders, so draw no conclusion from them."
    ]
