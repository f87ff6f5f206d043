"""The pins, ports and limits of each supported board."""

from typing import NamedTuple

from interrow.site.loggers import BoardName

Ports = dict[str, dict[int, dict[str, set[int]]]]  # usable pins, by bus type, unit and signal


class Board(NamedTuple):
    """One model of microcontroller board."""

    title: str
    platform: str  # as sys.platform has it
    pins: set[int]
    analogue_pins: set[int]
    ports: Ports
    flash_kb: int  # of the file system, in MicroPython's usual build
    max_variables: int
    max_zones: int = 2200  # each takes about 35 bytes of heap
    fits_energy_balance: bool = True


_PICO_PINS = {*range(23), 26, 27, 28}


def _pico_port(offsets: dict[str, int], unit: int, block: int) -> dict[str, set[int]]:
    """Return the pins that can carry each signal of one port of a Pico.

    Signals repeat every four pins, at their `offsets`, and units alternate every `block` pins.
    """
    return {
        signal: {pin for pin in _PICO_PINS if pin % 4 == offset and pin // block % 2 == unit}
        for signal, offset in offsets.items()
    }


_PICO_PORTS: Ports = {
    "i2c": {unit: _pico_port({"sda": 2 * unit, "scl": 2 * unit + 1}, unit, 2) for unit in (0, 1)},
    "spi": {unit: _pico_port({"miso": 0, "sck": 2, "mosi": 3}, unit, 8) for unit in (0, 1)},
    "uart": {
        0: {"tx": {0, 12, 16, 28}, "rx": {1, 13, 17}},
        1: {"tx": {4, 8, 20}, "rx": {5, 9, 21}},
    },
}

# Left out: strapping pins, USB, the console's UART, and those of flash and octal PSRAM.
_ESP32_PINS = {1, 2, *range(4, 19), 21, *range(38, 43), 47, 48}
_ESP32_PORTS: Ports = {
    bus_type: {unit: dict.fromkeys(signals, _ESP32_PINS) for unit in units}
    for bus_type, units, signals in (
        ("i2c", (0, 1), ("sda", "scl")),
        ("spi", (1, 2), ("sck", "mosi", "miso")),
        ("uart", (1, 2), ("tx", "rx")),
    )
}

BOARDS: dict[BoardName, Board] = {
    "pico2w": Board(
        "Raspberry Pi Pico 2 W", "rp2", _PICO_PINS, {26, 27, 28}, _PICO_PORTS, 2560, 100
    ),
    "picow": Board(
        "Raspberry Pi Pico W", "rp2", _PICO_PINS, {26, 27, 28}, _PICO_PORTS, 848, 24, 1, False
    ),
    "esp32s3": Board(
        "ESP32-S3", "esp32", _ESP32_PINS, _ESP32_PINS & {*range(11)}, _ESP32_PORTS, 2048, 100
    ),
}
