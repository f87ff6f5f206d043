"""Carries the board's bytes to the real broker, and brings back all that they cause."""

import socket
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from interrow.mqtt.addresses import LOOPBACK
from interrow_hil.scenario.host import TIMEOUT_S, ScenarioHost
from interrow_hil.virtual_board import BenchError, Event

_CONNECT, _PUBLISH, _SUBSCRIBE, _PINGREQ = 1, 3, 8, 12
_HANG_UP_S = 2


def _take_packet(stream: bytearray) -> tuple[bytes, bytes] | None:
    """Remove the first MQTT packet, if it is whole. Return its header and its body."""
    length = 0
    for place, byte in enumerate(stream[1:5]):
        length |= (byte & 0x7F) << 7 * place
        if byte < 0x80:
            body, end = place + 2, place + 2 + length
            if len(stream) < end:
                break
            packet = bytes(stream[:body]), bytes(stream[body:end])
            del stream[:end]
            return packet
    return None


class BrokerProxy:
    def __init__(self, host: ScenarioHost, on_event: Callable[[Event], object]) -> None:
        self._host, self._tell = host, on_event
        self._socket: socket.socket | None = None
        self._sent, self._received = bytearray(), bytearray()

    def connect(self, now: int) -> dict[str, Any]:
        self.close()
        self._host.advance_to(now)
        if port := self._host.broker_port:
            self._socket = socket.create_connection((LOOPBACK, port), TIMEOUT_S)
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return {"open": bool(port)}

    def _receive(self, line: socket.socket) -> bytes:
        while not (packet := _take_packet(self._received)):
            if not (data := line.recv(65536)):
                raise ConnectionResetError
            self._received += data
        return b"".join(packet)

    def _answers(self, line: socket.socket, header: bytes, body: bytes) -> bytes:
        """The broker's reply and then the host's, in whichever order they really came."""
        kind, has_id = header[0] >> 4, bool(header[0] & 6)
        replies = kind in (_CONNECT, _SUBSCRIBE, _PINGREQ) or (kind == _PUBLISH and has_id)
        packets = [self._receive(line)] if replies else []
        if kind == _PUBLISH:
            payload = body[2 + int.from_bytes(body[:2]) + 2 * has_id :]
            if body[2 : 2 + int.from_bytes(body[:2])].endswith(b"/decision"):  # not for the host
                self._tell({"event": "decision", "text": payload, "retained": bool(header[0] & 1)})
            else:
                packets += [
                    self._receive(line) for _ in range(self._host.wait_for_replies(payload))
                ]
        return b"".join(sorted(packets, key=lambda packet: packet[0] >> 4 == _PUBLISH))

    def send(self, now: int, data: bytes) -> dict[str, Any]:
        if self._host.advance_to(now):
            self.close()
        answers = b""
        if line := self._socket:
            try:
                line.sendall(data)
                self._sent += data
                while packet := _take_packet(self._sent):
                    answers += self._answers(line, *packet)
            except ConnectionError:
                self.close()
            except TimeoutError:
                raise BenchError("The scenario's broker has stopped answering.") from None
        return {"open": self._socket is not None, "data": answers.hex()}

    def close(self) -> None:
        """Wait for the broker to hang up too, so that the next connection does not race this."""
        if self._socket:
            with self._socket, suppress(OSError):
                self._socket.shutdown(socket.SHUT_WR)
                self._socket.settimeout(_HANG_UP_S)
                while self._socket.recv(65536):
                    pass
        self._socket = None
        self._sent, self._received = bytearray(), bytearray()
