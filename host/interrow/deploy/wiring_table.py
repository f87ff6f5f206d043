"""The wiring table, and what to know before going to the field."""

from interrow.deploy.boards import BOARDS
from interrow.deploy.devices import PlannedDevice
from interrow.deploy.plan import LoggerPlan
from interrow.deploy.wiring import bus_cycle_ms, device_pins, sensors_by_bus
from interrow.durations import DAY_SECONDS
from interrow.errors import format_count
from interrow.site.irrigation import Irrigation

_BYTES_A_VARIABLE, _BYTES_A_RECORD = 5, 50  # in the journal, with some to spare
_SPARE_KB = 32  # it drops a whole segment at a time


def _connections(part: PlannedDevice) -> str:
    wires = [f"{key} GP{pin}" for key, pin in device_pins(part)]
    for key, setting in part.spec.settings.items():
        value = part.settings.get(key)
        if key == "address":
            wires.append(f"address {value:#04x}" if isinstance(value, int) else f"address {value}")
        elif setting.kind == "input":
            wires.append(f"{key} {value}")
    return f"{part.parent.name}: {', '.join(wires)}" if part.parent else ", ".join(wires)


def format_wiring_table(plan: LoggerPlan) -> str:
    parts = list(plan.devices.values())
    rows = [("Device", "Part", "Connect to", "Logs")]
    rows += [
        (it.name, it.spec.title, _connections(it), " ".join(it.columns.values())) for it in parts
    ]
    widths = [max(len(row[column]) for row in rows) for column in range(3)]
    lines = [f"Logger {plan.logger.id}, on a {BOARDS[plan.logger.board].title}", ""]
    lines += ["  ".join([*map(str.ljust, row, widths), row[3]]).rstrip() for row in rows]
    lines += [
        "",
        *dict.fromkeys(f"{it.spec.title}: {it.spec.wiring}." for it in parts if it.spec.wiring),
        "",
    ]
    for bus, sensors in sensors_by_bus(parts).items():
        if needed := bus_cycle_ms(sensors) / 1000:
            lines.append(
                f"Reading {bus} takes {needed:.1f} s of its {min(it.every for it in sensors)} s."
            )
    return "\n".join(lines + _describe_rule(plan)) + "\n"


def _describe_rule(plan: LoggerPlan) -> list[str]:
    if not (rule := plan.config["rule"]):
        return []
    what = (
        format_count(rule["zones"], "zone")
        if rule["pivot"]
        else f"the field, by {rule['names']['irt']},"
    )
    hour = (plan.site.irrigation or Irrigation()).decide_at
    balance = ", with the energy balance where soil is in view" if rule["soil"] else ""
    return [f"It decides irrigation for {what} at {hour}:00 standard time{balance}."]


def _rule_cautions(plan: LoggerPlan) -> list[str]:
    rule, found = plan.config["rule"], []
    if plan.no_rule_reason:
        return [f"it leaves the irrigation decision to the host, since {plan.no_rule_reason}."]
    if not rule:
        return ["its relay never switches, since it decides nothing."] * bool(plan.config["relay"])
    if rule["pivot"] and "water" not in rule["names"]:
        found.append(
            "nothing tells it when the pivot's water is on, so watered zones keep their depth. "
            "Log IRRIGATION, or set pivot.water."
        )
    if any(len(knots) > 1 for knots in rule["sizes"].values()):
        found.append(
            "its canopy grows by the calendar and the host's by degree days, so their decisions "
            "can differ between observations."
        )
    if harvested := plan.site.canopy.harvested:
        found.append(f"it goes on deciding after the harvest on {harvested}. Switch it off then.")
    record = _BYTES_A_VARIABLE * len(plan.config["variables"]) + _BYTES_A_RECORD
    needed_kb = record * DAY_SECONDS // plan.logger.interval // 1024 + _SPARE_KB
    if (plan.logger.journal_kb or needed_kb) < needed_kb:
        found.append(f"a decision needs the whole day's records. Raise journal_kb to {needed_kb}.")
    return found


def plan_warnings(plan: LoggerPlan) -> list[str]:
    found = []
    if not any(part.type == "ds3231" for part in plan.devices.values()):
        found.append(
            "there is no clock chip, so every restart loses the time until it is set again."
        )
    if not plan.config["link"]:
        found.append("it has no wifi, so fetch its records with `interrow logger pull`.")
    logged = set(plan.config["columns"])
    for pit in plan.site.soil.pits:
        if 0 < len(logged & set(pit.columns)) < len(set(pit.columns)):
            lacking = ", ".join(sorted(set(pit.columns) - logged))
            found.append(f"it cannot compute pit {pit.name}, since it does not log {lacking}.")
    return found + _rule_cautions(plan)
