"""A proxy that carries the board's bytes to the real broker, and brings back every reply.

It waits for all the replies that a packet causes, so that a run does not depend on real time.
"""

import socket
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from interrow.mqtt.addresses import LOOPBACK
from interrow_hil.scenario.host import TIMEOUT_S, ScenarioHost
from interrow_hil.virtual_board import BenchError, Event

_CONNECT, _PUBLISH, _SUBSCRIBE, _PINGREQ = 1, 3, 8, 12
_HANG_UP_S = 2


def _pop_packet(stream: bytearray) -> tuple[bytes, bytes] | None:
    """Remove the first MQTT packet and return its header and body, or None if it is incomplete."""
    length = 0
    for index, byte in enumerate(stream[1:5]):
        length |= (byte & 0x7F) << 7 * index
        if byte < 0x80:
            body_start, end = index + 2, index + 2 + length
            if len(stream) < end:
                break
            packet = bytes(stream[:body_start]), bytes(stream[body_start:end])
            del stream[:end]
            return packet
    return None


class BrokerProxy:
    """The board's connection to the scenario's broker."""

    def __init__(self, host: ScenarioHost, on_event: Callable[[Event], object]) -> None:
        self._host, self._on_event = host, on_event
        self._socket: socket.socket | None = None
        self._sent, self._received = bytearray(), bytearray()

    def connect(self, now: int) -> dict[str, Any]:
        """Connect to the broker at the simulated time `now`, and answer whether that succeeded."""
        self.close()
        self._host.advance_to(now)
        if port := self._host.broker_port:
            self._socket = socket.create_connection((LOOPBACK, port), TIMEOUT_S)
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return {"open": bool(port)}

    def _receive_packet(self, connection: socket.socket) -> bytes:
        while not (packet := _pop_packet(self._received)):
            if not (data := connection.recv(65536)):
                raise ConnectionResetError
            self._received += data
        return b"".join(packet)

    def _collect_replies(self, connection: socket.socket, header: bytes, body: bytes) -> bytes:
        """Return the broker's reply to a packet and then the host's, whichever came first."""
        packet_type, has_id = header[0] >> 4, bool(header[0] & 6)
        broker_replies = packet_type in (_CONNECT, _SUBSCRIBE, _PINGREQ) or (
            packet_type == _PUBLISH and has_id
        )
        packets = [self._receive_packet(connection)] if broker_replies else []
        if packet_type == _PUBLISH:
            payload = body[2 + int.from_bytes(body[:2]) + 2 * has_id :]
            if body[2 : 2 + int.from_bytes(body[:2])].endswith(b"/decision"):  # not for the host
                self._on_event(
                    {"event": "decision", "text": payload, "retained": bool(header[0] & 1)}
                )
            else:
                packets += [
                    self._receive_packet(connection)
                    for _ in range(self._host.wait_for_replies(payload))
                ]
        return b"".join(sorted(packets, key=lambda packet: packet[0] >> 4 == _PUBLISH))

    def send(self, now: int, data: bytes) -> dict[str, Any]:
        """Send the board's bytes, and answer with the replies and whether the socket is open."""
        if self._host.advance_to(now):
            self.close()
        answers = b""
        if connection := self._socket:
            try:
                connection.sendall(data)
                self._sent += data
                while packet := _pop_packet(self._sent):
                    answers += self._collect_replies(connection, *packet)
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
