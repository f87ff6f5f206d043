"""The shim's stand-ins for `network`, `socket` and `select`, which do not use the real radio."""

from typing import Any

from interrow_hil.board.shim.host import HostProxy
from interrow_hil.board.shim.protocol import CHUNK_BYTES


class Radio:
    """A stand-in for the module `network` and its one Wi-Fi interface."""

    STA_IF = 0

    def __init__(self, host: HostProxy) -> None:
        self._host = host

    def WLAN(self, interface: int) -> "Radio":  # noqa: N802
        """Return the interface, which is this object."""
        return self

    def active(self, is_on: bool) -> None:
        """Switch the emulated radio on or off."""
        self._host.notify("radio", "active", is_on)

    def connect(self, name: str, password: str) -> None:
        """Start to join the emulated network."""
        self._host.request("connect_wifi", name.encode().hex(), password.encode().hex())

    def disconnect(self) -> None:
        """Leave the network."""
        self._host.notify("radio", "disconnect")

    def isconnected(self) -> Any:
        """Return whether the network has been joined."""
        return self._host.request("radio", "isconnected")

    def ifconfig(self) -> Any:
        """Return the address, mask, gateway and name server."""
        return self._host.request("radio", "ifconfig")


class Socket:
    """A socket on the host, known by its number."""

    def __init__(self, host: HostProxy) -> None:
        self._host = host
        self.number = host.request("socket")

    def setblocking(self, blocking: bool) -> None:
        """Do nothing, because this socket never blocks."""

    def connect(self, address: Any) -> None:
        """Connect to an address."""
        self._host.request("connect", self.number, address)

    def write(self, data: Any) -> Any:
        """Send bytes in chunks, since a small heap has no room for a batch of records in hex."""
        for start in range(0, len(data), CHUNK_BYTES):
            self._host.notify("buffer_write", bytes(data[start : start + CHUNK_BYTES]).hex())
        return self._host.request("write", self.number)

    def read(self, max_bytes: int) -> bytes | None:
        """Return up to `max_bytes` bytes, or None if none are waiting."""
        data = self._host.request("read", self.number, max_bytes)
        return None if data is None else bytes.fromhex(data)

    def close(self) -> None:
        """Close the socket."""
        self._host.notify("close", self.number)


class Poller:
    """A stand-in for `select.poll`, for one socket."""

    def __init__(self, host: HostProxy) -> None:
        self._host = host

    def register(self, socket: Socket, event: int) -> None:
        """Watch a socket for an event."""
        self._socket, self._event = socket, event

    modify = register

    def poll(self, milliseconds: int) -> list[Any]:
        """Return the ready event, or an empty list after `milliseconds` of simulated time."""
        writing = self._event == NetworkStack.POLLOUT
        is_ready = self._host.request("poll", self._socket.number, writing, milliseconds)
        return [(self._socket, self._event)] if is_ready else []


class NetworkStack:
    """A stand-in for the modules `socket` and `select`."""

    AF_INET = 2
    SOCK_STREAM = 1
    SOCK_DGRAM = 2
    POLLIN = 1
    POLLOUT = 4

    def __init__(self, host: HostProxy) -> None:
        self._host = host

    def getaddrinfo(self, name: str, port: int) -> Any:
        """Resolve an address on the host."""
        return self._host.request("getaddrinfo", name.encode().hex(), port)

    def socket(self, family: int, kind: int) -> Socket:
        """Open a TCP socket on the host."""
        return Socket(self._host)

    def poll(self) -> Poller:
        """Return a new poller."""
        return Poller(self._host)
