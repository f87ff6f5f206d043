"""The calls that the shim makes, carried out on the emulated circuit and network."""

from typing import Any

from interrow_hil.board import machine
from interrow_hil.board.monitored import SeededOs
from interrow_hil.board.network import NetworkStack, Socket


class Services:
    """The calls of one boot, with a method for each. Bytes and text come and go in hex."""

    def __init__(self, stack: NetworkStack) -> None:
        self._stack = stack
        self._ports = machine.circuit.ports
        self._sockets: dict[int, Socket] = {}
        self._sockets_opened = 0
        self._unwritten = b""
        self.pulses: list[tuple[int, int]] = []  # the pin and ticks of undelivered interrupts

    def sleep(self, microseconds: int) -> None:
        """Advance simulated time."""
        machine.ticks.sleep_us(microseconds)

    def lightsleep(self, microseconds: int) -> None:
        """Advance simulated time in a light sleep, which faults can disturb."""
        machine.lightsleep(microseconds // 1000)

    def watchdog(self, timeout: int) -> None:
        """Start the watchdog, with a time-out in ms."""
        self._watchdog = machine.WDT(timeout)

    def feed(self) -> None:
        """Feed the watchdog."""
        self._watchdog.feed()

    def reset(self) -> None:
        """End the boot."""
        machine.reset()

    def reset_cause(self) -> int:
        """Return why the last boot ended."""
        return machine.reset_cause()

    def urandom(self, count: int) -> str:
        """Return `count` reproducible random bytes."""
        return SeededOs(self._stack.world).urandom(count).hex()

    def segment(self, path: str, start: int, data: str | None) -> None:
        """Report a change to one of the journal's segments."""
        self._stack.world.emit("segment", path=path, start=start, data=data)

    def pin(self, number: int, mode: int, value: int) -> None:
        """Set a pin's mode and level. A negative one is left as it is."""
        machine.Pin(number, mode, value=value)

    def level(self, number: int) -> int:
        """Return a pin's level."""
        return machine.Pin(number).value()

    def irq(self, number: int, trigger: int) -> None:
        """Collect a pin's interrupts in `pulses`."""

        def record_pulse(pin: machine.Pin) -> None:
            self.pulses.append((number, machine.ticks.ticks_ms()))

        machine.Pin(number).irq(record_pulse, trigger)

    def adc(self, number: int) -> int:
        """Return an analogue pin's voltage, scaled to 16 bits."""
        return machine.ADC(machine.Pin(number)).read_u16()

    def port(self, kind: str, unit: int, pins: dict[str, int], options: dict[str, int]) -> None:
        """Open a bus, whose `kind` is "I2C", "SPI" or "UART"."""
        pin_objects = {name: machine.Pin(number) for name, number in pins.items()}
        getattr(machine, kind)(unit, **pin_objects, **options)

    def i2c_write(self, unit: int, method: str, data: str, *destination: int) -> None:
        """Write to an I2C address, and perhaps a register, with the bus's method of that name."""
        getattr(self._ports["i2c", unit], method)(*destination, bytes.fromhex(data))

    def i2c_read(self, unit: int, method: str, *arguments: int) -> str:
        """Read from an I2C chip with the bus's method of that name."""
        return bytes(getattr(self._ports["i2c", unit], method)(*arguments)).hex()

    def spi(self, unit: int, sent: str, buffer: str) -> str:
        """Exchange bytes on an SPI bus, and return the receive buffer."""
        received = bytearray.fromhex(buffer)  # a chip leaves the bytes that it does not drive
        self._ports["spi", unit].write_readinto(bytes.fromhex(sent), received)
        return received.hex()

    def uart_write(self, unit: int, data: str) -> None:
        """Send bytes on a serial port."""
        self._ports["uart", unit].write(bytes.fromhex(data))

    def uart_read(self, unit: int) -> str:
        """Return all the bytes that are waiting on a serial port."""
        port = self._ports["uart", unit]
        return bytes(port.read(port.any()) or b"").hex()

    def radio(self, method: str, *arguments: bool) -> Any:
        """Call the radio's method of that name."""
        return getattr(self._stack.radio, method)(*arguments)

    def connect_wifi(self, name: str, password: str) -> None:
        """Start to join the emulated network."""
        self._stack.radio.connect(bytes.fromhex(name).decode(), bytes.fromhex(password).decode())

    def getaddrinfo(self, name: str, port: int) -> Any:
        """Return a list of the first address that a host and port resolve to."""
        return self._stack.getaddrinfo(bytes.fromhex(name).decode(), port)[:1]

    def socket(self) -> int:
        """Open a TCP socket, and return its number."""
        self._sockets_opened += 1
        self._sockets[self._sockets_opened] = self._stack.socket(
            NetworkStack.AF_INET, NetworkStack.SOCK_STREAM
        )
        return self._sockets_opened

    def connect(self, number: int, address: Any) -> None:
        """Connect a socket."""
        self._sockets[number].connect(address)

    def buffer_write(self, data: str) -> None:
        """Keep a chunk of bytes for the next `write`."""
        self._unwritten += bytes.fromhex(data)

    def write(self, number: int) -> int | None:
        """Send the buffered chunks, and return how many bytes the socket took."""
        data, self._unwritten = self._unwritten, b""
        return self._sockets[number].write(data)

    def read(self, number: int, max_bytes: int) -> str | None:
        """Return up to `max_bytes` bytes from a socket, or None if none are waiting."""
        data = self._sockets[number].read(max_bytes)
        return None if data is None else data.hex()

    def poll(self, number: int, writing: bool, milliseconds: int) -> bool:
        """Wait for a socket to be writable or readable, and return whether it is."""
        poller = self._stack.poll()
        poller.register(
            self._sockets[number], NetworkStack.POLLOUT if writing else NetworkStack.POLLIN
        )
        return bool(poller.poll(milliseconds))

    def close(self, number: int) -> None:
        """Close a socket, if it is open."""
        if number in self._sockets:
            self._sockets.pop(number).close()
