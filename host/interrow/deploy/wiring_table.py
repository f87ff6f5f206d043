"""Writes a logger's wiring table, and the warnings to read before going to the field."""

from interrow.deploy.boards import BOARDS
from interrow.deploy.devices import PlannedDevice
from interrow.deploy.plan import LoggerPlan
from interrow.deploy.wiring import bus_cycle_ms, device_pins, sensors_by_bus
from interrow.durations import DAY_SECONDS
from interrow.errors import format_count
from interrow.site.irrigation import Irrigation

_BYTES_PER_VARIABLE, _BYTES_PER_RECORD = 5, 50  # in the journal, with some to spare
_SPARE_KB = 32  # the journal drops a whole segment at a time


def _connections(device: PlannedDevice) -> str:
    wires = [f"{key} GP{pin}" for key, pin in device_pins(device)]
    for key, setting in device.spec.settings.items():
        value = device.settings.get(key)
        if key == "address":
            wires.append(f"address {value:#04x}" if isinstance(value, int) else f"address {value}")
        elif setting.kind == "input":
            wires.append(f"{key} {value}")
    return f"{device.parent.name}: {', '.join(wires)}" if device.parent else ", ".join(wires)


def format_wiring_table(plan: LoggerPlan) -> str:
    """Return the text that says how to wire each device, and how long each bus takes to read."""
    devices = list(plan.devices.values())
    rows = [("Device", "Part", "Connect to", "Logs")]
    rows += [
        (device.name, device.spec.title, _connections(device), " ".join(device.columns.values()))
        for device in devices
    ]
    widths = [max(len(row[column]) for row in rows) for column in range(3)]
    lines = [f"Logger {plan.logger.id}, on a {BOARDS[plan.logger.board].title}", ""]
    lines += ["  ".join([*map(str.ljust, row, widths), row[3]]).rstrip() for row in rows]
    specs = [device.spec for device in devices if device.spec.wiring]
    lines += ["", *dict.fromkeys(f"{spec.title}: {spec.wiring}." for spec in specs), ""]
    for bus, sensors in sensors_by_bus(devices).items():
        if needed := bus_cycle_ms(sensors) / 1000:
            step = min(sensor.every for sensor in sensors)
            lines.append(f"Reading {bus} takes {needed:.1f} s of its {step} s.")
    return "\n".join(lines + _describe_rule(plan)) + "\n"


def _describe_rule(plan: LoggerPlan) -> list[str]:
    if not (rule := plan.config["rule"]):
        return []
    area = (
        format_count(rule["zones"], "zone")
        if rule["pivot"]
        else f"the field, by {rule['names']['irt']},"
    )
    hour = (plan.site.irrigation or Irrigation()).decide_at
    balance = ", with the energy balance where soil is in view" if rule["soil"] else ""
    return [f"The logger decides irrigation for {area} at {hour}:00 standard time{balance}."]


def _rule_warnings(plan: LoggerPlan) -> list[str]:
    rule, warnings = plan.config["rule"], []
    if plan.no_rule_reason:
        return [
            f"the board leaves the irrigation decision to the host, since {plan.no_rule_reason}."
        ]
    if not rule:
        return ["the relay never switches, since the board decides nothing."] * bool(
            plan.config["relay"]
        )
    if rule["pivot"] and "water" not in rule["names"]:
        warnings.append(
            "nothing tells the board when the pivot's water is on, so watered zones keep their "
            "depth. Log IRRIGATION, or set pivot.water."
        )
    if any(len(knots) > 1 for knots in rule["sizes"].values()):
        warnings.append(
            "the board's canopy grows by the calendar and the host's by degree days, so their "
            "decisions can differ between observations."
        )
    if harvested := plan.site.canopy.harvested:
        warnings.append(
            f"the board goes on deciding after the harvest on {harvested}. Switch it off then."
        )
    record_bytes = _BYTES_PER_VARIABLE * len(plan.config["variables"]) + _BYTES_PER_RECORD
    needed_kb = record_bytes * DAY_SECONDS // plan.logger.interval // 1024 + _SPARE_KB
    if (plan.logger.journal_kb or needed_kb) < needed_kb:
        warnings.append(
            f"a decision needs the whole day's records. Raise journal_kb to {needed_kb}."
        )
    return warnings


def plan_warnings(plan: LoggerPlan) -> list[str]:
    """Return warnings about a plan that will work, but perhaps not as intended.

    Each is worded to follow the logger's name, as in "logger a: no wifi is set".
    """
    warnings = []
    if not any(device.type == "ds3231" for device in plan.devices.values()):
        warnings.append(
            "there is no clock chip, so every restart loses the time until it is set again."
        )
    if not plan.config["link"]:
        warnings.append("no wifi is set, so fetch the records with `interrow logger pull`.")
    logged = set(plan.config["columns"])
    for pit in plan.site.soil.pits:
        if 0 < len(logged & set(pit.columns)) < len(set(pit.columns)):
            missing = ", ".join(sorted(set(pit.columns) - logged))
            warnings.append(
                f"the board cannot compute pit {pit.name}, since it does not log {missing}."
            )
    return warnings + _rule_warnings(plan)
