"""Stands for the modules `network`, `socket` and `select`. The real radio is not used."""

from typing import Any

from interrow_hil.board.shim.host import HostProxy
from interrow_hil.board.shim.protocol import CHUNK_BYTES


class Radio:
    STA_IF = 0

    def __init__(self, host: HostProxy) -> None:
        self._host = host

    def WLAN(self, interface: int) -> "Radio":  # noqa: N802
        return self

    def active(self, wanted: bool) -> None:
        self._host.notify("radio", "active", wanted)

    def connect(self, name: str, password: str) -> None:
        self._host.request("join", name.encode().hex(), password.encode().hex())

    def disconnect(self) -> None:
        self._host.notify("radio", "disconnect")

    def isconnected(self) -> Any:
        return self._host.request("radio", "isconnected")

    def ifconfig(self) -> Any:
        return self._host.request("radio", "ifconfig")


class Socket:
    def __init__(self, host: HostProxy) -> None:
        self._host = host
        self.number = host.request("socket")

    def setblocking(self, blocking: bool) -> None:
        pass

    def connect(self, address: Any) -> None:
        self._host.request("connect", self.number, address)

    def write(self, data: Any) -> Any:
        """In parts, since a small heap has no room for a batch of records in hex."""
        for start in range(0, len(data), CHUNK_BYTES):
            self._host.notify("part", bytes(data[start : start + CHUNK_BYTES]).hex())
        return self._host.request("write", self.number)

    def read(self, most: int) -> bytes | None:
        data = self._host.request("read", self.number, most)
        return None if data is None else bytes.fromhex(data)

    def close(self) -> None:
        self._host.notify("close", self.number)


class Poller:
    def __init__(self, host: HostProxy) -> None:
        self._host = host

    def register(self, socket: Socket, event: int) -> None:
        self._socket, self._event = socket, event

    modify = register

    def poll(self, milliseconds: int) -> list[Any]:
        writing = self._event == NetworkStack.POLLOUT
        is_ready = self._host.request("poll", self._socket.number, writing, milliseconds)
        return [(self._socket, self._event)] if is_ready else []


class NetworkStack:
    AF_INET = 2
    SOCK_STREAM = 1
    SOCK_DGRAM = 2
    POLLIN = 1
    POLLOUT = 4

    def __init__(self, host: HostProxy) -> None:
        self._host = host

    def getaddrinfo(self, name: str, port: int) -> Any:
        return self._host.request("look_up", name.encode().hex(), port)

    def socket(self, family: int, kind: int) -> Socket:
        return Socket(self._host)

    def poll(self) -> Poller:
        return Poller(self._host)
