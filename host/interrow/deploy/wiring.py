"""Checks that devices can be wired together on a board, and read in the time that they have."""

from collections import defaultdict
from collections.abc import Iterator

from interrow.deploy.boards import Board
from interrow.deploy.devices import PlannedDevice

_MAX_BUS_LOAD = 0.8  # of a bus's time; the rest is for retries and the other tasks
_SDI12_COMMAND_MS = 190  # break, command, turnaround and a short reply
_SDI12_VALUE_MS = 60  # seven characters


def device_pins(device: PlannedDevice) -> Iterator[tuple[str, int]]:
    """Yield the setting's name and the GPIO number of each pin that a device uses."""
    for key, setting in device.spec.settings.items():
        if key in device.settings and setting.kind in ("pin", "analogue_pin"):
            yield key, device.settings[key]
        elif key in device.settings and setting.kind == "pins":
            yield from ((key, pin) for pin in device.settings[key])


def _format_pins(pins: set[int]) -> str:
    return ", ".join(map(str, sorted(pins)))


def _check_pins(devices: list[PlannedDevice], board: Board) -> None:
    """Raise InputError if a pin is not on the board, or is used twice."""
    owners: dict[int, tuple[PlannedDevice, str]] = {}
    for device in devices:
        for key, pin in device_pins(device):
            usable = (
                board.analogue_pins
                if device.spec.settings[key].kind == "analogue_pin"
                else board.pins
            )
            if pin not in usable:
                raise device.config_error(
                    key,
                    f"is {pin}, but on the {board.title} must be one of {_format_pins(usable)}.",
                )
            owner, owner_key = owners.setdefault(pin, (device, key))
            # Multiplexers on one bus are never read at once, so can share their address lines.
            shared = (
                key == owner_key == "address_pins"
                and owner.bus is device.bus
                and owner not in device.ancestors
            )
            repeated = key == "address_pins" and device.settings[key].count(pin) > 1
            if repeated or ((owner, owner_key) != (device, key) and not shared):
                raise device.config_error(
                    key, f"is pin {pin}, which is already {owner.name}.{owner_key}. Choose another."
                )


def _assign_ports(devices: list[PlannedDevice], board: Board) -> None:
    """Give each bus the number of a free hardware port that its pins fit."""
    taken: set[tuple[str, int]] = set()
    for device in devices:
        if (bus_type := device.spec.port) is None:
            continue
        free = {
            unit: signals
            for unit, signals in board.ports[bus_type].items()
            if (bus_type, unit) not in taken
        }
        for unit, signals in free.items():
            if all(device.settings[signal] in pins for signal, pins in signals.items()):
                device.settings["unit"] = unit
                taken.add((bus_type, unit))
                break
        else:
            choices = "; or ".join(
                " with ".join(
                    f"{signal} on {_format_pins(pins)}" for signal, pins in signals.items()
                )
                for signals in free.values()
            )
            hint = f"Use {choices}." if free else "All the ports are in use."
            raise device.config_error(
                "", f"has pins that fit no free {bus_type.upper()} port of the board. {hint}"
            )


def _check_addresses(devices: list[PlannedDevice]) -> None:
    """Raise InputError if two devices share an address, or a terminal of a converter."""
    owners: dict[tuple[str, str, str], PlannedDevice] = {}
    for device in devices:
        for key, setting in device.spec.settings.items():
            if device.parent and (key == "address" or setting.kind == "input"):
                category, value = "address" if key == "address" else "input", device.settings[key]
                for terminal in str(value).split("-"):
                    if (device.parent.name, category, terminal) in owners:
                        other = owners[device.parent.name, category, terminal].name
                        raise device.config_error(
                            key,
                            f"is {value!r}, which {other} also uses. Give each its own.",
                        )
                    owners[device.parent.name, category, terminal] = device


def _check_signals(devices: list[PlannedDevice]) -> None:
    """Raise InputError if a signal would clip its converter, or a reply would be too long."""
    for device in devices:
        for key, setting in device.spec.settings.items():
            if setting.largest_mv:
                converter = next(
                    ancestor for ancestor in device.ancestors if ancestor.spec.largest_mv
                )
                if setting.largest_mv * device.settings[key] > converter.spec.largest_mv:
                    limit = converter.spec.largest_mv / setting.largest_mv
                    raise device.config_error(
                        key, f"would clip {converter.name}. It can be {limit:g} at most."
                    )
        if (
            device.spec.numbered_outputs
            and device.settings["command"][0] == "M"
            and len(device.outputs) > 9
        ):
            raise device.config_error("command", "must be C or R for more than 9 values.")


def _measuring_ms(sensor: PlannedDevice) -> float:
    return float(sensor.settings.get("seconds", 0) * 1000 or sensor.spec.measure_ms)


def bus_cycle_ms(sensors: list[PlannedDevice]) -> float:
    """Return the milliseconds that a bus takes when all its sensors are due."""
    busy, waiting = 0.0, 0.0
    for sensor in sensors:
        conversion_ms = sum(
            ancestor.spec.convert_ms + ancestor.settings.get("settle_ms", 0)
            for ancestor in sensor.ancestors
        )
        busy += sensor.spec.conversions * conversion_ms
        concurrent = False
        if sensor.spec.on == "sdi12":
            values = sensor.spec.reply_values or len(sensor.outputs)
            busy += _SDI12_COMMAND_MS * (2 + values // 10) + _SDI12_VALUE_MS * values
            concurrent = sensor.spec.concurrent and sensor.settings.get("command", "C")[0] == "C"
        if concurrent:
            waiting = max(waiting, _measuring_ms(sensor))
        else:
            busy += _measuring_ms(sensor)
    return busy + waiting


def sensors_by_bus(devices: list[PlannedDevice]) -> dict[str, list[PlannedDevice]]:
    """Return the devices that have outputs, by the name of their bus."""
    buses = defaultdict(list)
    for device in devices:
        if device.outputs:
            buses[device.bus.name].append(device)
    return buses


def check_wiring(devices: list[PlannedDevice], board: Board) -> None:
    """Raise InputError for wiring or timing that cannot work, and give each bus its port."""
    _check_pins(devices, board)
    _assign_ports(devices, board)
    _check_addresses(devices)
    _check_signals(devices)
    for sensors in sensors_by_bus(devices).values():
        fastest = min(sensors, key=lambda sensor: sensor.every)
        for sensor in sensors:
            if sensor.every % fastest.every:
                raise sensor.config_error(
                    "every",
                    f"must be a multiple of {fastest.name}'s {fastest.every} s, on one bus.",
                )
        if (needed := bus_cycle_ms(sensors) / 1000) > _MAX_BUS_LOAD * fastest.every:
            raise fastest.bus.config_error(
                "",
                f"needs {needed:.1f} s to read its sensors, too long for {fastest.name}'s step of "
                f"{fastest.every} s. Raise the logger's sample, or that sensor's every.",
            )
