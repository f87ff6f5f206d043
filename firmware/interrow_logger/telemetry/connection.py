"""A socket on which every wait has a deadline, and yields to the other tasks."""

import select
import socket
import time
from collections.abc import Generator
from errno import EAGAIN, EINPROGRESS
from typing import Any, Final

from interrow_logger.hints import Task

_LISTEN_MS: Final = 2
_PAUSE_MS: Final = 20


class LinkTimeoutError(OSError):
    """A deadline passed before the other end answered."""


class DisconnectedError(OSError):
    """The other end closed the connection."""


def deadline_in(milliseconds: int) -> Any:
    """Return the value that the ticks will have after this many milliseconds."""
    return time.ticks_add(time.ticks_ms(), milliseconds)


def has_passed(deadline: int) -> bool:
    """Return whether a deadline from `deadline_in` has been reached."""
    return time.ticks_diff(time.ticks_ms(), deadline) >= 0


class Connection:
    """A non-blocking socket. Methods that take a deadline are generators, for `yield from`."""

    def __init__(self, socket_type: int = socket.SOCK_STREAM) -> None:
        self._socket: Any = socket.socket(socket.AF_INET, socket_type)
        self._socket.setblocking(False)
        self._poller: Any = select.poll()
        self._poller.register(self._socket, select.POLLIN)

    def open(self, address: str, port: int, deadline: int) -> Task:
        """Connect to `address`, which must be numeric because looking up a name would block."""
        try:
            self._socket.connect(socket.getaddrinfo(address, port)[0][-1])
        except OSError as error:
            if error.args[0] != EINPROGRESS:
                raise
        yield from self._wait(select.POLLOUT, deadline)

    def start_tls(self, context: Any, host: str) -> None:
        """Wrap the socket in TLS. The handshake takes place within the first reads and writes."""
        self._poller.unregister(self._socket)
        self._socket = context.wrap_socket(
            self._socket, server_hostname=host, do_handshake_on_connect=False
        )
        self._poller.register(self._socket, select.POLLIN)

    def _wait(self, event: int, deadline: int) -> Task:
        self._poller.modify(self._socket, event)
        while not self._poller.poll(_LISTEN_MS):
            if has_passed(deadline):
                raise LinkTimeoutError("no answer")
            yield _PAUSE_MS
        if has_passed(deadline):
            raise LinkTimeoutError("too slow")

    def write(self, data: bytes, deadline: int) -> Task:
        """Send all of `data`."""
        unsent = memoryview(data)
        while True:
            try:
                unsent = unsent[self._socket.write(unsent) or 0 :]
            except OSError as error:
                if error.args[0] not in (EAGAIN, EINPROGRESS):
                    raise
            if not len(unsent):
                return
            yield 1
            yield from self._wait(select.POLLOUT, deadline)

    def read_nowait(self, max_bytes: int) -> bytes | None:
        """Return up to `max_bytes` that have already arrived, or None."""
        try:
            data: bytes | None = self._socket.read(max_bytes)
        except OSError as error:
            if error.args[0] != EAGAIN:
                raise
            return None
        if data == b"":
            raise DisconnectedError("closed by the other end")
        return data

    def read_some(self, max_bytes: int, deadline: int) -> Generator[int, None, bytes]:
        """Wait for data, and return up to `max_bytes` of it."""
        while True:
            data = self.read_nowait(max_bytes)
            if data:
                return data
            yield 0
            yield from self._wait(select.POLLIN, deadline)

    def read(self, count: int, deadline: int) -> Generator[int, None, bytes]:
        """Wait for exactly `count` bytes, and return them."""
        data = b""
        while len(data) < count:
            data += yield from self.read_some(count - len(data), deadline)
        return data

    def close(self) -> None:
        """Close the socket, ignoring any error."""
        try:
            self._socket.close()
        except OSError:
            pass
