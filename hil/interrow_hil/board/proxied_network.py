"""Sockets whose bytes go through the board's parent process, which answers each write in full.

No answer then depends on real time, so a seed gives the same run every time.
"""

from errno import EAGAIN, ECONNREFUSED, ECONNRESET
from typing import Any

from interrow_hil.board.network import NetworkStack, Socket
from interrow_hil.board.world import World


class ProxiedSocket:
    """A stand-in for a non-blocking TCP socket. Only one is connected at a time."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._connected = False
        self._received = b""
        self._hung_up = False

    def setblocking(self, blocking: bool) -> None:
        """Do nothing, because this socket never blocks."""

    def connect(self, address: Any) -> None:
        """Ask the parent to connect to its broker, whatever the address."""
        self._connected = self._world.request("connect")["open"]
        if not self._connected:
            raise OSError(ECONNREFUSED)

    def write(self, data: Any) -> int:
        """Send bytes to the parent, and keep its whole answer for `read`."""
        if self._hung_up:
            raise OSError(ECONNRESET)
        answer = self._world.request("send", data=bytes(data).hex())
        self._received += bytes.fromhex(answer["data"])
        self._hung_up = not answer["open"]
        return len(data)

    def is_readable(self) -> bool:
        """Return whether `read` has bytes, or the end of the stream, to give."""
        return self._hung_up or bool(self._received)

    def read(self, max_bytes: int) -> bytes:
        """Return up to `max_bytes` bytes, or raise OSError if none are waiting."""
        if not self.is_readable():
            raise OSError(EAGAIN)
        data, self._received = self._received[:max_bytes], self._received[max_bytes:]
        return data

    send, recv = write, read

    def close(self) -> None:
        """Tell the parent to close its connection."""
        if self._connected:
            self._connected = False
            self._world.emit("close")


class ProxiedPoller:
    """A poller for one proxied socket, which never waits."""

    def register(self, socket: ProxiedSocket, event: int) -> None:
        """Watch a socket for an event."""
        self._socket, self._event = socket, event

    modify = register

    def unregister(self, socket: ProxiedSocket) -> None:
        """Do nothing, because the next `register` replaces the socket."""

    def poll(self, milliseconds: int) -> list[Any]:
        """Return the socket and its event if it is ready, or else an empty list."""
        is_ready = self._event == NetworkStack.POLLOUT or self._socket.is_readable()
        return [(self._socket, self._event)] if is_ready else []


class ProxiedStack(NetworkStack):
    """A network stack whose sockets are proxied."""

    def open_socket(self, family: int, kind: int) -> Socket:
        return Socket(self, ProxiedSocket(self.world))

    def open_poll(self) -> Any:
        return ProxiedPoller()

    def write_clock_file(self) -> None:
        pass

    def quick_ack(self, wrapped: Socket) -> None:
        pass
