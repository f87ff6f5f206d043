"""Whether devices can be wired together on a board, and read in the time that they have."""

from collections import defaultdict
from collections.abc import Iterator

from interrow.deploy.boards import Board
from interrow.deploy.devices import PlannedDevice

_BUSIEST = 0.8  # of a bus's time; the rest is for retries and the other tasks
_SDI12_COMMAND_MS = 190  # break, command, turnaround and a short reply
_SDI12_VALUE_MS = 60  # seven characters


def device_pins(part: PlannedDevice) -> Iterator[tuple[str, int]]:
    for key, setting in part.spec.settings.items():
        if key in part.settings and setting.kind in ("pin", "analogue_pin"):
            yield key, part.settings[key]
        elif key in part.settings and setting.kind == "pins":
            yield from ((key, pin) for pin in part.settings[key])


def _listed(pins: set[int]) -> str:
    return ", ".join(map(str, sorted(pins)))


def _check_pins(parts: list[PlannedDevice], board: Board) -> None:
    owners: dict[int, tuple[PlannedDevice, str]] = {}
    for part in parts:
        for key, pin in device_pins(part):
            usable = (
                board.analogue_pins
                if part.spec.settings[key].kind == "analogue_pin"
                else board.pins
            )
            if pin not in usable:
                raise part.config_error(
                    key, f"is {pin}, but on the {board.title} must be one of {_listed(usable)}."
                )
            owner, use = owners.setdefault(pin, (part, key))
            # Multiplexers on one bus are never read at once, so can share their address lines.
            shared = (
                key == use == "address_pins"
                and owner.bus is part.bus
                and owner not in part.ancestors
            )
            repeated = key == "address_pins" and part.settings[key].count(pin) > 1
            if repeated or ((owner, use) != (part, key) and not shared):
                raise part.config_error(
                    key, f"is pin {pin}, which is already {owner.name}.{use}. Choose another."
                )


def _assign_ports(parts: list[PlannedDevice], board: Board) -> None:
    taken: set[tuple[str, int]] = set()
    for part in parts:
        if (kind := part.spec.port) is None:
            continue
        free = {unit: it for unit, it in board.ports[kind].items() if (kind, unit) not in taken}
        for unit, signals in free.items():
            if all(part.settings[signal] in pins for signal, pins in signals.items()):
                part.settings["unit"] = unit
                taken.add((kind, unit))
                break
        else:
            choices = "; or ".join(
                " with ".join(f"{signal} on {_listed(pins)}" for signal, pins in signals.items())
                for signals in free.values()
            )
            cure = f"Use {choices}." if free else "All are in use."
            raise part.config_error(
                "", f"has pins that fit no free {kind.upper()} port of the board. {cure}"
            )


def _check_places(parts: list[PlannedDevice]) -> None:
    """No two devices at one address, or on one terminal of a converter."""
    owners: dict[tuple[str, str, str], PlannedDevice] = {}
    for part in parts:
        for key, setting in part.spec.settings.items():
            if part.parent and (key == "address" or setting.kind == "input"):
                kind, value = "address" if key == "address" else "input", part.settings[key]
                for place in str(value).split("-"):
                    if (part.parent.name, kind, place) in owners:
                        other = owners[part.parent.name, kind, place].name
                        raise part.config_error(
                            key,
                            f"is {value!r}, which {other} also uses. Give each its own.",
                        )
                    owners[part.parent.name, kind, place] = part


def _check_signals(parts: list[PlannedDevice]) -> None:
    for part in parts:
        for key, setting in part.spec.settings.items():
            if setting.largest_mv:
                converter = next(it for it in part.ancestors if it.spec.largest_mv)
                if setting.largest_mv * part.settings[key] > converter.spec.largest_mv:
                    most = converter.spec.largest_mv / setting.largest_mv
                    raise part.config_error(
                        key, f"would clip {converter.name}. It can be {most:g} at most."
                    )
        if (
            part.spec.numbered_outputs
            and part.settings["command"][0] == "M"
            and len(part.outputs) > 9
        ):
            raise part.config_error("command", "must be C or R for more than 9 values.")


def _measuring_ms(part: PlannedDevice) -> float:
    return float(part.settings.get("seconds", 0) * 1000 or part.spec.measure_ms)


def bus_cycle_ms(sensors: list[PlannedDevice]) -> float:
    """How long a bus takes when all its sensors are due."""
    busy, waiting = 0.0, 0.0
    for part in sensors:
        each = sum(it.spec.convert_ms + it.settings.get("settle_ms", 0) for it in part.ancestors)
        busy += part.spec.conversions * each
        concurrent = False
        if part.spec.on == "sdi12":
            values = part.spec.reply_values or len(part.outputs)
            busy += _SDI12_COMMAND_MS * (2 + values // 10) + _SDI12_VALUE_MS * values
            concurrent = part.spec.concurrent and part.settings.get("command", "C")[0] == "C"
        if concurrent:
            waiting = max(waiting, _measuring_ms(part))
        else:
            busy += _measuring_ms(part)
    return busy + waiting


def sensors_by_bus(parts: list[PlannedDevice]) -> dict[str, list[PlannedDevice]]:
    buses = defaultdict(list)
    for part in parts:
        if part.outputs:
            buses[part.bus.name].append(part)
    return buses


def check_wiring(parts: list[PlannedDevice], board: Board) -> None:
    """Raises InputError. Also gives each bus the number of its port."""
    _check_pins(parts, board)
    _assign_ports(parts, board)
    _check_places(parts)
    _check_signals(parts)
    for sensors in sensors_by_bus(parts).values():
        fastest = min(sensors, key=lambda part: part.every)
        for part in sensors:
            if part.every % fastest.every:
                raise part.config_error(
                    "every",
                    f"must be a multiple of {fastest.name}'s {fastest.every} s, on one bus.",
                )
        if (needed := bus_cycle_ms(sensors) / 1000) > _BUSIEST * fastest.every:
            raise fastest.bus.config_error(
                "",
                f"needs {needed:.1f} s to read its sensors, too long for {fastest.name}'s step of "
                f"{fastest.every} s. Raise the logger's sample, or that sensor's every.",
            )
