"""What every driver is made of. Each module in `drivers` has a SPEC and a Driver."""

from typing import Any

from interrow_core.numeric import NAN
from interrow_core.soil_water import WaterCalibration, set_curve
from interrow_logger.clock import Clock
from interrow_logger.hints import Settings, Task


class SensorError(Exception):
    """No value of this sample is good. The one argument is a flag of interrow_core.sampling."""


class Device:
    def __init__(self, settings: Settings, parent: Any, clock: Clock) -> None:
        self.settings = settings
        self.parent = parent
        self.clock = clock
        self.set_up()

    def set_up(self) -> None:
        """Claim pins. Chips are not spoken to here: one may be absent now and back later."""

    def recover(self) -> None:
        """Called on a bus after one of its sensors has failed to answer."""


class Sensor(Device):
    """Leaves one reading in `values`, in the order of its SPEC's outputs."""

    def __init__(self, settings: Settings, parent: Any, clock: Clock) -> None:
        outputs = len(settings["slots"])
        self.values = [NAN] * outputs
        self.faults = [0] * outputs  # for a value that is bad while the others are good
        super().__init__(settings, parent, clock)

    def begin(self) -> Task | None:
        """Start a measurement that goes on while other sensors are started."""
        return None

    def measure(self) -> Task:
        raise SensorError(0)


def crc8(data: bytes, polynomial: int, crc: int) -> int:
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ polynomial) & 0xFF if crc & 0x80 else crc << 1
    return crc


_curves: dict[tuple[float, ...], WaterCalibration] = {}


def water_curve(polynomial: list[float]) -> WaterCalibration:
    """One record for all the probes that share a calibration."""
    key = tuple(polynomial)
    if key not in _curves:
        _curves[key] = WaterCalibration()
        set_curve(_curves[key], *polynomial)
    return _curves[key]


def load_module(module: str) -> Any:
    return __import__("interrow_logger." + module, None, None, ["*"])


def build_devices(described: list[Any], clock: Clock) -> dict[str, Device]:
    """From a name, a type, a parent's name and settings for each. Parents come first."""
    devices: dict[str, Device] = {}
    for name, kind, parent, settings in described:
        devices[name] = load_module("drivers." + kind).Driver(settings, devices.get(parent), clock)
    return devices
