"""Accepting connections to the embedded broker, and checking their logins.

A client can affect no session or message until its login has been accepted.
"""

import asyncio
import socket
import ssl
from collections import Counter
from collections.abc import Callable

from interrow.auth.accounts import (
    Account,
    Accounts,
    generate_password,
    hash_password,
    verify_password,
)
from interrow.mqtt import packets
from interrow.mqtt.connection import Connection
from interrow.mqtt.limits import Principal
from interrow.mqtt.packets import ConnectPacket, RefusedError
from interrow.mqtt.routing import Router

LOGIN_TIMEOUT_S = 30  # This includes the TLS handshake, which is slow on a microcontroller.
MAX_PENDING_LOGINS = 600
_MAX_CONNECT_BYTES = 4096
_REVOCATION_CHECK_S = 1


class Listener:
    """The entry to the embedded broker, which logs clients in and hands them to the router.

    Without `accounts`, every client is accepted. `internal_login` is a name and password, made anew
    for each listener, with which the service itself connects.
    """

    def __init__(self, accounts: Accounts | None, on_refusal: Callable[[str], None]) -> None:
        self.internal_login = "interrow", generate_password()
        self._internal_hash = hash_password(self.internal_login[1])
        self._service = Principal(account=Account(role="host", hash=self._internal_hash))
        self._anyone = Principal()
        self._accounts, self._on_refusal = accounts, on_refusal
        self._router = Router()
        self._principals: dict[str, Principal] = {}
        self._connections: dict[Principal, list[Connection]] = {}  # oldest first
        self._pending_logins: dict[asyncio.StreamWriter, str] = {}  # addresses, oldest first

    def _authenticate(self, connect: ConnectPacket, is_internal: bool) -> Principal:
        """Return the principal that a CONNECT packet logs in as, or raise RefusedError."""
        if is_internal:
            if verify_password(connect.password, self._internal_hash):
                return self._service
        elif self._accounts is None:
            return self._anyone
        elif account := self._accounts.authenticate(connect.username, connect.password):
            principal = self._principals.get(connect.username)
            if principal is None or principal.account != account:
                self._principals[connect.username] = Principal(connect.username, account)
            return self._principals[connect.username]
        raise RefusedError("login", packets.NOT_AUTHORIZED)

    def _add_pending_login(self, writer: asyncio.StreamWriter) -> None:
        self._pending_logins[writer] = (writer.get_extra_info("peername") or [""])[0]
        if len(self._pending_logins) > MAX_PENDING_LOGINS:
            # Drop a login of the busiest address, so that one address cannot keep others out.
            ((busiest, _),) = Counter(self._pending_logins.values()).most_common(1)
            oldest = next(
                pending for pending, address in self._pending_logins.items() if address == busiest
            )
            del self._pending_logins[oldest]
            oldest.transport.abort()
            self._on_refusal("too_frequent")

    async def _log_in(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, is_internal: bool
    ) -> Connection:
        packets.require_well_formed((await reader.readexactly(1))[0] == packets.CONNECT)
        connect = packets.parse_connect(await packets.read_body(reader, _MAX_CONNECT_BYTES))
        principal = self._authenticate(connect, is_internal)
        if connect.will and not principal.may_publish(connect.will.topic):
            raise RefusedError("topic", packets.NOT_AUTHORIZED)
        connection = Connection(reader, writer, connect, principal, self._on_refusal)
        connection.enforce_rate_limit(1)
        return connection

    async def _serve(self, connection: Connection) -> None:
        """Close the connections that a new one replaces, and then serve it until it ends.

        It replaces the account's connection with the same client id, or else the oldest one if the
        account is at its limit.
        """
        connections = self._connections.setdefault(connection.principal, [])
        replaced = [other for other in connections if other.client_id == connection.client_id]
        if not replaced and len(connections) >= connection.principal.limits.connections:
            replaced = connections[: len(connections) + 1 - connection.principal.limits.connections]
        connections.append(connection)
        try:
            for older in replaced:
                older.abort()
            # Wait, so that an old connection's last will comes before the new one's status.
            for older in replaced:
                await older.closed.wait()
            await self._router.serve(connection)
        finally:
            connection.closed.set()
            connections.remove(connection)
            if not connections:
                del self._connections[connection.principal]

    async def handle_connection(
        self,
        reader: asyncio.StreamReader,
        writer: asyncio.StreamWriter,
        *,
        tls: ssl.SSLContext | None = None,
        is_internal: bool = False,
    ) -> None:
        """Serve one client, from its TLS handshake and login until it disconnects.

        `is_internal` marks the port on which only the service itself may log in.
        """
        raw_transport = writer.transport
        try:
            # asyncio sets this only on sockets that it made. Without it, replies lag by 40 ms.
            writer.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._add_pending_login(writer)
            async with asyncio.timeout(LOGIN_TIMEOUT_S):
                if tls:
                    await writer.start_tls(tls)
                connection = await self._log_in(reader, writer, is_internal)
            self._pending_logins.pop(writer, None)
            await self._serve(connection)
        except RefusedError as error:
            self._on_refusal(error.reason)
            if error.code:
                writer.write(packets.encode_packet(packets.CONNACK, bytes([0, error.code])))
        except (TimeoutError, ssl.SSLError):
            self._on_refusal("malformed")
        except (OSError, EOFError):
            pass
        finally:
            self._pending_logins.pop(writer, None)
            raw_transport.abort()

    async def disconnect_revoked(self) -> None:
        """Keep disconnecting clients whose account has been removed or has a new password."""
        while self._accounts:
            await asyncio.sleep(_REVOCATION_CHECK_S)
            accounts = self._accounts.current()
            for principal, connections in self._connections.items():
                if principal.name and accounts.get(principal.name) != principal.account:
                    for connection in connections:
                        connection.abort()
