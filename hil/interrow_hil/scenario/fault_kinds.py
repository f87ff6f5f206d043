"""The kinds of fault that a scenario can name."""

from typing import Literal, NamedTuple

FaultFamily = Literal["power", "firmware", "flash", "network", "host", "clock", "sensor"]
MINUTE, HOUR = 60, 3600


class FaultSize(NamedTuple):
    """The unit of a fault's size, its default range, and the range that a scenario may ask for."""

    unit: str
    default: tuple[float, float]
    allowed: tuple[float, float]


class FaultKind(NamedTuple):
    """What a kind of fault acts on, and its default duration and size."""

    family: FaultFamily
    target: str  # faults of one target never overlap; empty for those of a device
    state: str  # what the virtual board calls it
    duration: tuple[int, int] | None  # the usual range; None for what is over at once
    size: FaultSize | None = None


_POWER_OFF_SECONDS = (1, 10 * MINUTE)
_USUAL_SECONDS = (30 * MINUTE, 2 * HOUR)

FAULT_KINDS = {
    "power_cut": FaultKind("power", "power", "cut", _POWER_OFF_SECONDS),
    "torn_write": FaultKind(
        "power", "power", "", _POWER_OFF_SECONDS, FaultSize("flash operations", (1, 12), (1, 10000))
    ),
    "hang": FaultKind("firmware", "firmware", "hang", None),
    "flash_dead": FaultKind("flash", "flash", "dead", _USUAL_SECONDS),
    "flash_unwritable": FaultKind("flash", "flash", "unwritable", _USUAL_SECONDS),
    "flash_flaky": FaultKind("flash", "flash", "flaky", _USUAL_SECONDS),
    "flash_full": FaultKind("flash", "space", "full", _USUAL_SECONDS),
    "outage": FaultKind("network", "link", "outage", _USUAL_SECONDS),
    "dropped": FaultKind("network", "link", "dropped", _USUAL_SECONDS),
    "delayed": FaultKind("network", "link", "delayed", _USUAL_SECONDS),
    "cut": FaultKind("network", "link", "cut", _USUAL_SECONDS),
    "half_open": FaultKind("network", "link", "half_open", _USUAL_SECONDS),
    "blocked": FaultKind("network", "link", "blocked", _USUAL_SECONDS),
    "fragmented": FaultKind("network", "link", "pieces", _USUAL_SECONDS),
    "broker_restart": FaultKind("host", "broker", "", (5, HOUR)),
    "host_kill": FaultKind("host", "host", "", (5, HOUR)),
    "clock_drift": FaultKind(
        "clock", "clock", "drift", (6 * HOUR, 12 * HOUR), FaultSize("ppm", (-500, 500), (-2e4, 2e4))
    ),
    "clock_step": FaultKind(
        "clock", "clock", "step", None, FaultSize("s", (-2000, 2000), (-1e7, 1e7))
    ),
    "clock_battery": FaultKind("clock", "clock", "dead_battery", (3 * HOUR, 6 * HOUR)),
    "open": FaultKind("sensor", "", "open", _USUAL_SECONDS),
    "silent": FaultKind("sensor", "", "silent", _USUAL_SECONDS),
    "stuck": FaultKind("sensor", "", "stuck", (2 * HOUR, 3 * HOUR)),
    "noisy": FaultKind(
        "sensor", "", "noisy", _USUAL_SECONDS, FaultSize("times its noise", (10, 100), (0, 1e5))
    ),
    "garbled": FaultKind("sensor", "", "garbled", _USUAL_SECONDS),
    "hung_bus": FaultKind("sensor", "", "hung", _USUAL_SECONDS),
}
