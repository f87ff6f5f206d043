"""The base classes of drivers. Each module in `drivers` has a `SPEC` and a `Driver`."""

from typing import Any

from interrow_core.numeric import NAN
from interrow_core.soil_water import WaterCalibration, set_curve
from interrow_logger.clock import Clock
from interrow_logger.hints import Settings, Task

_curves: dict[tuple[float, ...], WaterCalibration] = {}


class SensorError(Exception):
    """A failure that spoils a whole sample. Its argument is a flag of `interrow_core.sampling`."""


class Device:
    """Anything wired to the logger. `parent` is the bus or converter that it hangs on, or None."""

    def __init__(self, settings: Settings, parent: Any, clock: Clock) -> None:
        self.settings = settings
        self.parent = parent
        self.clock = clock
        self.set_up()

    def set_up(self) -> None:
        """Claim pins. Do not talk to a chip here, since it may be absent now and back later."""

    def recover(self) -> None:
        """Reset a bus after one of its sensors has failed to answer."""


class Sensor(Device):
    """A device that measures. It leaves a reading in `values`, in the order of its outputs."""

    def __init__(self, settings: Settings, parent: Any, clock: Clock) -> None:
        outputs = len(settings["slots"])
        self.values = [NAN] * outputs
        self.faults = [0] * outputs  # for a value that is bad while the others are good
        super().__init__(settings, parent, clock)

    def begin(self) -> Task | None:
        """Return a task that starts a measurement, if that can go on while other sensors start."""
        return None

    def measure(self) -> Task:
        """Take one reading into `values`. Raise SensorError or OSError if that fails."""
        raise SensorError(0)


def crc8(data: bytes, polynomial: int, crc: int) -> int:
    """Return the 8-bit cyclic redundancy check of `data`, starting from the value `crc`."""
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ polynomial) & 0xFF if crc & 0x80 else crc << 1
    return crc


def water_curve(polynomial: list[float]) -> WaterCalibration:
    """Return the soil water calibration for a polynomial. Probes share it, to save heap."""
    key = tuple(polynomial)
    if key not in _curves:
        _curves[key] = WaterCalibration()
        set_curve(_curves[key], *polynomial)
    return _curves[key]


def load_module(module: str) -> Any:
    """Import and return a module of the firmware, named as in "drivers.gps"."""
    return __import__("interrow_logger." + module, None, None, ["*"])


def build_devices(entries: list[Any], clock: Clock) -> dict[str, Device]:
    """Return the drivers by name.

    Each entry holds a device's name, type, parent's name and settings. Parents come first.
    """
    devices: dict[str, Device] = {}
    for name, driver, parent, settings in entries:
        devices[name] = load_module("drivers." + driver).Driver(
            settings, devices.get(parent), clock
        )
    return devices
