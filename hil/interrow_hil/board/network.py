"""The virtual board's Wi-Fi and sockets, with the faults of the network.

The sockets are real. They wait in real time only while an answer may be on its way.
"""

import select
import socket
import ssl
import sys
from errno import EAGAIN, ECONNRESET, EHOSTUNREACH
from typing import Any, Final

from interrow_hil.board.world import World

IS_MICROPYTHON: Final = sys.implementation.name == "micropython"
# Socket options, as Linux numbers them.
_TCP: Final = 6
_NO_DELAY: Final = 1
_QUICK_ACK: Final = 12
_JOIN_US: Final = 3000000
_LATENCY_US: Final = 4000


class Radio:
    """A stand-in for the module `network` and its one Wi-Fi interface."""

    STA_IF = 0

    def __init__(self, world: World) -> None:
        self._world = world
        self._joined_us: int | None = None
        self._active = False
        self.on_us = 0
        self._on_since = 0

    def WLAN(self, interface: int) -> "Radio":  # noqa: N802
        """Return the interface, which is this object."""
        return self

    def active(self, is_on: bool) -> None:
        """Switch the radio on or off, and add up how long it has been on."""
        if self._active:
            self.on_us += self._world.us - self._on_since
        self._active, self._on_since = is_on, self._world.us
        if not is_on:
            self._joined_us = None

    def connect(self, name: str, password: str) -> None:
        """Start to join the network, which takes 3 s and needs the right password."""
        if not self._active:
            raise OSError(EHOSTUNREACH)
        if password == self._world.setup["wifi_password"]:
            self._joined_us = self._world.us + _JOIN_US

    def disconnect(self) -> None:
        """Leave the network."""
        self._joined_us = None

    def isconnected(self) -> bool:
        """Return whether the network has been joined, and no outage has ended that."""
        if self._world.faults.get("link") == "outage":
            self._joined_us = None
        return self._joined_us is not None and self._world.us >= self._joined_us

    def ifconfig(self) -> tuple[str, str, str, str]:
        """Return the address, mask, gateway and name server, which are all on loopback."""
        return ("127.0.0.1", "255.0.0.0", "127.0.0.1", "127.0.0.1")


class Socket:
    """A wrapper that applies the link's faults to a real or proxied socket."""

    def __init__(self, stack: "NetworkStack", real: Any) -> None:
        self._stack = stack
        self._world = stack.world
        self.real = real
        self.timeout_ms = 0  # of real time, left to wait for an answer to the last write
        self.is_stalled = False  # once packets have been dropped, the stream never recovers

    def setblocking(self, blocking: bool) -> None:
        """Set the wrapped socket's blocking mode."""
        self.real.setblocking(blocking)

    def connect(self, address: Any) -> None:
        """Connect, or raise OSError if the Wi-Fi is down."""
        fault = self._world.faults.get("link")
        if not self._stack.radio.isconnected():
            raise OSError(EHOSTUNREACH)
        self.is_stalled = fault in ("half_open", "blocked")
        self.timeout_ms = self._world.setup["reply_timeout_ms"]
        self.real.connect(address)

    def link_fault(self) -> str | None:
        """Return the link's current fault, and stall the stream if no packet can pass."""
        fault = self._world.faults.get("link")
        if fault in ("half_open", "blocked") or not self._stack.radio.isconnected():
            self.is_stalled = True
        return fault

    def write(self, data: Any) -> int | None:
        """Send what the link's fault lets through, and return the count or None if blocked."""
        world, fault = self._world, self.link_fault()
        if fault == "blocked":
            return None
        if fault == "dropped" and world.uniform() < 0.2:
            self.is_stalled = True
        if self.is_stalled:
            return len(data)
        self._stack.write_clock_file()
        self.timeout_ms = world.setup["reply_timeout_ms"]
        cut = fault == "cut" and world.uniform() < 0.2
        if cut or fault == "pieces":
            data = data[: 1 + int(world.uniform() * len(data))]
        sent: int | None = self.real.write(data) if IS_MICROPYTHON else self.real.send(data)
        if cut:
            raise OSError(ECONNRESET)
        return sent

    def read(self, max_bytes: int) -> bytes | None:
        """Return up to `max_bytes` bytes, or None if none are waiting or a fault holds them up."""
        fault = self.link_fault()
        if self.is_stalled or self._world.us < self._stack.delayed_until_us:
            return None
        max_bytes = 1 if fault == "pieces" else max_bytes
        try:
            data: bytes | None = (
                self.real.read(max_bytes) if IS_MICROPYTHON else self.real.recv(max_bytes)
            )
        except OSError as error:
            if error.args[0] != EAGAIN:
                raise
            return None
        if data:
            self._stack.quick_ack(self)
            if fault == "delayed" and self._world.uniform() < 0.3:
                self._stack.delayed_until_us = self._world.us + int(self._world.uniform() * 20e6)
        return data

    def close(self) -> None:
        """Close the socket."""
        self.real.close()
        if self in self._stack.open_sockets:
            self._stack.open_sockets.remove(self)


class Poller:
    """A stand-in for `select.poll`, for one socket, which advances simulated time as it waits."""

    def __init__(self, stack: "NetworkStack") -> None:
        self._stack = stack
        self._real = stack.open_poll()

    def register(self, wrapped: Socket, event: int) -> None:
        """Watch a socket for an event."""
        self._socket, self._event = wrapped, event
        self._real.register(wrapped.real, event)

    def modify(self, wrapped: Socket, event: int) -> None:
        """Watch the socket for another event."""
        self._event = event
        self._real.modify(wrapped.real, event)

    def unregister(self, wrapped: Socket) -> None:
        """Stop watching the socket."""
        self._real.unregister(wrapped.real)

    def poll(self, milliseconds: int) -> list[Any]:
        """Return the ready events, or an empty list after `milliseconds` of simulated time."""
        wrapped, world = self._socket, self._stack.world
        fault = wrapped.link_fault()
        if self._event == select.POLLOUT:
            silent = fault == "blocked"
        else:
            silent = wrapped.is_stalled or world.us < self._stack.delayed_until_us
        ready: list[Any] = []
        if not silent:
            ready = self._real.poll(wrapped.timeout_ms)
            if not ready:
                wrapped.timeout_ms = 0
        world.advance(_LATENCY_US if ready else milliseconds * 1000)
        return ready


class TlsContext:
    """A real TLS context, used beneath `Socket` so that faults and waits work as without TLS."""

    def __init__(self, real: Any) -> None:
        self._real = real
        self.verify_mode = ssl.CERT_NONE
        self.load_verify_locations = real.load_verify_locations

    def wrap_socket(self, wrapped: Socket, **options: Any) -> Socket:
        """Put TLS beneath a socket's wrapper, and return the wrapper."""
        self._real.verify_mode = self.verify_mode
        wrapped.real = self._real.wrap_socket(wrapped.real, **options)
        return wrapped


class NetworkStack:
    """A stand-in for the modules `socket`, `select` and `ssl`."""

    AF_INET = socket.AF_INET
    SOCK_STREAM = socket.SOCK_STREAM
    SOCK_DGRAM = socket.SOCK_DGRAM
    PROTOCOL_TLS_CLIENT = ssl.PROTOCOL_TLS_CLIENT
    CERT_REQUIRED = ssl.CERT_REQUIRED
    POLLIN = select.POLLIN
    POLLOUT = select.POLLOUT

    def __init__(self, world: World) -> None:
        self.world = world
        self.radio = Radio(world)
        self.open_sockets: list[Socket] = []
        self.delayed_until_us = 0
        self._clock_file = open(world.setup["folder"] + "/now", "wb")  # noqa: SIM115

    def write_clock_file(self) -> None:
        """Write the simulated time to the file that the host uses as its clock."""
        self._clock_file.seek(0)
        self._clock_file.write(("%12d" % self.world.unix_time()).encode())
        self._clock_file.flush()

    def quick_ack(self, wrapped: Socket) -> None:
        """Turn off delayed TCP acknowledgements, which would cost 40 ms of real time a record."""
        if wrapped is self._stream and sys.platform == "linux":
            self._plain.setsockopt(_TCP, _QUICK_ACK, 1)

    def getaddrinfo(self, host: str, port: int) -> Any:
        """Resolve a numeric address. A name is a violation, because its look-up would block."""
        if not host.replace(".", "").isdigit():
            self.world.report_violation("a blocking name look-up")
        return socket.getaddrinfo(
            host, self.world.setup["dns_port"] if port == 53 else port, socket.AF_INET
        )

    def open_socket(self, family: int, kind: int) -> Socket:
        """Return a wrapped real socket. A subclass may wrap something else."""
        wrapped = Socket(self, socket.socket(family, kind))
        if kind == socket.SOCK_STREAM:
            wrapped.real.setsockopt(_TCP, _NO_DELAY, 1)
            self._stream, self._plain = wrapped, wrapped.real
        return wrapped

    def open_poll(self) -> Any:
        """Return a poller that suits the sockets that `open_socket` wraps."""
        return select.poll()

    def socket(self, family: int, kind: int) -> Socket:
        """Open a socket for the firmware, and report a leak if too many are open."""
        wrapped = self.open_socket(family, kind)
        self.open_sockets.append(wrapped)
        if len(self.open_sockets) > 4:
            self.world.report_violation("sockets are being leaked")
        return wrapped

    def poll(self) -> Poller:
        """Return a new poller."""
        return Poller(self)

    def SSLContext(self, protocol: int) -> "TlsContext":  # noqa: N802
        """Return a new TLS context."""
        return TlsContext(ssl.SSLContext(protocol))

    def power_down(self) -> None:
        """Close every socket, and switch the radio off."""
        for wrapped in list(self.open_sockets):
            wrapped.close()
        self.radio.active(False)
