"""The kinds of fault that a scenario can name."""

from typing import Literal, NamedTuple

FaultFamily = Literal["power", "firmware", "flash", "network", "host", "clock", "sensor"]
MINUTE, HOUR = 60, 3600


class FaultSize(NamedTuple):
    unit: str
    default: tuple[float, float]
    allowed: tuple[float, float]


class FaultKind(NamedTuple):
    family: FaultFamily
    target: str  # faults of one target never overlap; empty for those of a device
    state: str  # what the virtual board calls it
    duration: tuple[int, int] | None  # the usual range; None for what is over at once
    size: FaultSize | None = None


_DARK = (1, 10 * MINUTE)
_SPELL = (30 * MINUTE, 2 * HOUR)

FAULT_KINDS = {
    "power_cut": FaultKind("power", "power", "cut", _DARK),
    "torn_write": FaultKind(
        "power", "power", "", _DARK, FaultSize("flash operations", (1, 12), (1, 10000))
    ),
    "hang": FaultKind("firmware", "firmware", "hang", None),
    "flash_dead": FaultKind("flash", "flash", "dead", _SPELL),
    "flash_unwritable": FaultKind("flash", "flash", "unwritable", _SPELL),
    "flash_flaky": FaultKind("flash", "flash", "flaky", _SPELL),
    "flash_full": FaultKind("flash", "space", "full", _SPELL),
    "outage": FaultKind("network", "link", "outage", _SPELL),
    "dropped": FaultKind("network", "link", "dropped", _SPELL),
    "delayed": FaultKind("network", "link", "delayed", _SPELL),
    "cut": FaultKind("network", "link", "cut", _SPELL),
    "half_open": FaultKind("network", "link", "half_open", _SPELL),
    "blocked": FaultKind("network", "link", "blocked", _SPELL),
    "fragmented": FaultKind("network", "link", "pieces", _SPELL),
    "broker_restart": FaultKind("host", "broker", "", (5, HOUR)),
    "host_kill": FaultKind("host", "host", "", (5, HOUR)),
    "clock_drift": FaultKind(
        "clock", "clock", "drift", (6 * HOUR, 12 * HOUR), FaultSize("ppm", (-500, 500), (-2e4, 2e4))
    ),
    "clock_step": FaultKind(
        "clock", "clock", "step", None, FaultSize("s", (-2000, 2000), (-1e7, 1e7))
    ),
    "clock_battery": FaultKind("clock", "clock", "dead_battery", (3 * HOUR, 6 * HOUR)),
    "open": FaultKind("sensor", "", "open", _SPELL),
    "silent": FaultKind("sensor", "", "silent", _SPELL),
    "stuck": FaultKind("sensor", "", "stuck", (2 * HOUR, 3 * HOUR)),
    "noisy": FaultKind(
        "sensor", "", "noisy", _SPELL, FaultSize("times its noise", (10, 100), (0, 1e5))
    ),
    "garbled": FaultKind("sensor", "", "garbled", _SPELL),
    "hung_bus": FaultKind("sensor", "", "hung", _SPELL),
}
