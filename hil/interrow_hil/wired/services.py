"""The calls that the shim makes, carried out on the emulated circuit and network."""

from typing import Any

from interrow_hil.board import machine
from interrow_hil.board.monitored import SeededOs
from interrow_hil.board.network import NetworkStack, Socket


class Services:
    """For one boot. Bytes and text come and go in hex."""

    def __init__(self, stack: NetworkStack) -> None:
        self._stack = stack
        self._ports = machine.circuit.ports
        self._sockets: dict[int, Socket] = {}
        self._opened = 0
        self._unwritten = b""
        self.pulses: list[tuple[int, int]] = []  # the pin and ticks of those yet to be delivered

    def sleep(self, microseconds: int) -> None:
        machine.ticks.sleep_us(microseconds)

    def doze(self, microseconds: int) -> None:
        machine.lightsleep(microseconds // 1000)

    def watchdog(self, timeout: int) -> None:
        self._watchdog = machine.WDT(timeout)

    def feed(self) -> None:
        self._watchdog.feed()

    def reset(self) -> None:
        machine.reset()

    def reset_cause(self) -> int:
        return machine.reset_cause()

    def urandom(self, count: int) -> str:
        return SeededOs(self._stack.world).urandom(count).hex()

    def segment(self, path: str, start: int, data: str | None) -> None:
        self._stack.world.emit("segment", path=path, start=start, data=data)

    def pin(self, number: int, mode: int, value: int) -> None:
        machine.Pin(number, mode, value=value)

    def level(self, number: int) -> int:
        return machine.Pin(number).value()

    def irq(self, number: int, trigger: int) -> None:
        def note(pin: machine.Pin) -> None:
            self.pulses.append((number, machine.ticks.ticks_ms()))

        machine.Pin(number).irq(note, trigger)

    def adc(self, number: int) -> int:
        return machine.ADC(machine.Pin(number)).read_u16()

    def port(self, kind: str, unit: int, pins: dict[str, int], options: dict[str, int]) -> None:
        named = {name: machine.Pin(number) for name, number in pins.items()}
        getattr(machine, kind)(unit, **named, **options)

    def i2c_write(self, unit: int, method: str, data: str, *where: int) -> None:
        getattr(self._ports["i2c", unit], method)(*where, bytes.fromhex(data))

    def i2c_read(self, unit: int, method: str, *arguments: int) -> str:
        return bytes(getattr(self._ports["i2c", unit], method)(*arguments)).hex()

    def spi(self, unit: int, sent: str, held: str) -> str:
        received = bytearray.fromhex(held)  # a chip leaves the bytes that it does not drive
        self._ports["spi", unit].write_readinto(bytes.fromhex(sent), received)
        return received.hex()

    def uart_write(self, unit: int, data: str) -> None:
        self._ports["uart", unit].write(bytes.fromhex(data))

    def uart_read(self, unit: int) -> str:
        port = self._ports["uart", unit]
        return bytes(port.read(port.any()) or b"").hex()

    def radio(self, method: str, *arguments: bool) -> Any:
        return getattr(self._stack.radio, method)(*arguments)

    def join(self, name: str, password: str) -> None:
        self._stack.radio.connect(bytes.fromhex(name).decode(), bytes.fromhex(password).decode())

    def look_up(self, name: str, port: int) -> Any:
        return self._stack.getaddrinfo(bytes.fromhex(name).decode(), port)[:1]

    def socket(self) -> int:
        self._opened += 1
        self._sockets[self._opened] = self._stack.socket(
            NetworkStack.AF_INET, NetworkStack.SOCK_STREAM
        )
        return self._opened

    def connect(self, number: int, address: Any) -> None:
        self._sockets[number].connect(address)

    def part(self, data: str) -> None:
        self._unwritten += bytes.fromhex(data)

    def write(self, number: int) -> int | None:
        data, self._unwritten = self._unwritten, b""
        return self._sockets[number].write(data)

    def read(self, number: int, most: int) -> str | None:
        data = self._sockets[number].read(most)
        return None if data is None else data.hex()

    def poll(self, number: int, writing: bool, milliseconds: int) -> bool:
        poller = self._stack.poll()
        poller.register(
            self._sockets[number], NetworkStack.POLLOUT if writing else NetworkStack.POLLIN
        )
        return bool(poller.poll(milliseconds))

    def close(self, number: int) -> None:
        if number in self._sockets:
            self._sockets.pop(number).close()
