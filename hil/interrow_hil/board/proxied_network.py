"""Sockets whose bytes go through the board's parent, which answers each write in full.

No answer then depends on real time, so a seed gives the same run every time.
"""

from errno import EAGAIN, ECONNREFUSED, ECONNRESET
from typing import Any

from interrow_hil.board.network import NetworkStack, Socket
from interrow_hil.board.world import World


class ProxiedSocket:
    """Stands for a non-blocking TCP socket, on either interpreter. One is connected at a time."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._connected = False
        self._received = b""
        self._hung_up = False

    def setblocking(self, blocking: bool) -> None:
        pass

    def connect(self, address: Any) -> None:
        self._connected = self._world.request("connect")["open"]
        if not self._connected:
            raise OSError(ECONNREFUSED)

    def write(self, data: Any) -> int:
        if self._hung_up:
            raise OSError(ECONNRESET)
        answer = self._world.request("send", data=bytes(data).hex())
        self._received += bytes.fromhex(answer["data"])
        self._hung_up = not answer["open"]
        return len(data)

    def is_readable(self) -> bool:
        return self._hung_up or bool(self._received)

    def read(self, most: int) -> bytes:
        if not self.is_readable():
            raise OSError(EAGAIN)
        data, self._received = self._received[:most], self._received[most:]
        return data

    send, recv = write, read

    def close(self) -> None:
        if self._connected:
            self._connected = False
            self._world.emit("close")


class ProxiedPoller:
    def register(self, line: ProxiedSocket, event: int) -> None:
        self._line, self._event = line, event

    modify = register

    def unregister(self, line: ProxiedSocket) -> None:
        pass

    def poll(self, milliseconds: int) -> list[Any]:
        is_ready = self._event == NetworkStack.POLLOUT or self._line.is_readable()
        return [(self._line, self._event)] if is_ready else []


class ProxiedStack(NetworkStack):
    def open_socket(self, family: int, kind: int) -> Socket:
        return Socket(self, ProxiedSocket(self.world))

    def open_poll(self) -> Any:
        return ProxiedPoller()

    def write_clock_file(self) -> None:
        pass

    def quick_ack(self, wrapped: Socket) -> None:
        pass
