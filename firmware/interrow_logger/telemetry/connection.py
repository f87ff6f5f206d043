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
    pass


class DisconnectedError(OSError):
    pass


def deadline_in(milliseconds: int) -> Any:
    return time.ticks_add(time.ticks_ms(), milliseconds)


def has_passed(deadline: int) -> bool:
    return time.ticks_diff(time.ticks_ms(), deadline) >= 0


class Connection:
    def __init__(self, kind: int = socket.SOCK_STREAM) -> None:
        self._socket: Any = socket.socket(socket.AF_INET, kind)
        self._socket.setblocking(False)
        self._poller: Any = select.poll()
        self._poller.register(self._socket, select.POLLIN)

    def open(self, address: str, port: int, deadline: int) -> Task:
        """`address` is numeric, since looking up a name here would block."""
        try:
            self._socket.connect(socket.getaddrinfo(address, port)[0][-1])
        except OSError as error:
            if error.args[0] != EINPROGRESS:
                raise
        yield from self._wait(select.POLLOUT, deadline)

    def start_tls(self, context: Any, host: str) -> None:
        """The handshake then proceeds within the first reads and writes."""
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
        rest = memoryview(data)
        while True:
            try:
                rest = rest[self._socket.write(rest) or 0 :]
            except OSError as error:
                if error.args[0] not in (EAGAIN, EINPROGRESS):
                    raise
            if not len(rest):
                return
            yield 1
            yield from self._wait(select.POLLOUT, deadline)

    def read_nowait(self, most: int) -> bytes | None:
        """What has come already, or None."""
        try:
            data: bytes | None = self._socket.read(most)
        except OSError as error:
            if error.args[0] != EAGAIN:
                raise
            return None
        if data == b"":
            raise DisconnectedError("closed by the other end")
        return data

    def read_some(self, most: int, deadline: int) -> Generator[int, None, bytes]:
        while True:
            data = self.read_nowait(most)
            if data:
                return data
            yield 0
            yield from self._wait(select.POLLIN, deadline)

    def read(self, count: int, deadline: int) -> Generator[int, None, bytes]:
        data = b""
        while len(data) < count:
            data += yield from self.read_some(count - len(data), deadline)
        return data

    def close(self) -> None:
        try:
            self._socket.close()
        except OSError:
            pass
