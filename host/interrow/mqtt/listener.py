"""Who gets into the embedded broker. Nothing is touched before the login has held."""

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

LOGIN_TIMEOUT_S = 30  # with the TLS handshake, which is slow on a microcontroller
MAX_PENDING_LOGINS = 600
_LARGEST_HELLO = 4096
_REVIEW_S = 1


class Listener:
    def __init__(self, accounts: Accounts | None, on_refusal: Callable[[str], None]) -> None:
        self.internal_login = "interrow", generate_password()
        self._own_hash = hash_password(self.internal_login[1])
        self._service = Principal(account=Account(role="host", hash=self._own_hash))
        self._anyone = Principal()
        self._accounts, self._refused = accounts, on_refusal
        self._router = Router()
        self._members: dict[str, Principal] = {}
        self._inside: dict[Principal, list[Connection]] = {}  # oldest first
        self._waiting: dict[asyncio.StreamWriter, str] = {}  # addresses, oldest first

    def _identify(self, hello: ConnectPacket, is_inner: bool) -> Principal:
        if is_inner:
            if verify_password(hello.password, self._own_hash):
                return self._service
        elif self._accounts is None:
            return self._anyone
        elif account := self._accounts.authenticate(hello.username, hello.password):
            known = self._members.get(hello.username)
            if known is None or known.account != account:
                self._members[hello.username] = Principal(hello.username, account)
            return self._members[hello.username]
        raise RefusedError("login", packets.NOT_AUTHORIZED)

    def _queue(self, writer: asyncio.StreamWriter) -> None:
        self._waiting[writer] = (writer.get_extra_info("peername") or [""])[0]
        if len(self._waiting) > MAX_PENDING_LOGINS:
            # The address that crowds the door loses its own place, and nobody else's.
            ((busiest, _),) = Counter(self._waiting.values()).most_common(1)
            oldest = next(it for it, address in self._waiting.items() if address == busiest)
            del self._waiting[oldest]
            oldest.transport.abort()
            self._refused("too_frequent")

    async def _admit(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, is_inner: bool
    ) -> Connection:
        packets.require_well_formed((await reader.readexactly(1))[0] == packets.CONNECT)
        hello = packets.parse_connect(await packets.read_body(reader, _LARGEST_HELLO))
        member = self._identify(hello, is_inner)
        if hello.will and not member.may_publish(hello.will.topic):
            raise RefusedError("topic", packets.NOT_AUTHORIZED)
        gate = Connection(reader, writer, hello, member, self._refused)
        gate.enforce_rate_limit(1)
        return gate

    async def _serve(self, gate: Connection) -> None:
        inside = self._inside.setdefault(gate.principal, [])
        replaced = [it for it in inside if it.client_id == gate.client_id]
        if not replaced and len(inside) >= gate.principal.limits.connections:
            replaced = inside[: len(inside) + 1 - gate.principal.limits.connections]
        inside.append(gate)
        try:
            for older in replaced:
                older.abort()
            for older in replaced:
                await older.closed.wait()  # so that its will comes before the newcomer's status
            await self._router.serve(gate)
        finally:
            gate.closed.set()
            inside.remove(gate)
            if not inside:
                del self._inside[gate.principal]

    async def handle_connection(
        self,
        reader: asyncio.StreamReader,
        writer: asyncio.StreamWriter,
        *,
        tls: ssl.SSLContext | None = None,
        is_internal: bool = False,
    ) -> None:
        """One connection, from start to end. The inner listener is for the service alone."""
        plain = writer.transport
        try:
            # asyncio does this only for sockets that it made. Answers would lag by 40 ms.
            writer.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._queue(writer)
            async with asyncio.timeout(LOGIN_TIMEOUT_S):
                if tls:
                    await writer.start_tls(tls)
                gate = await self._admit(reader, writer, is_internal)
            self._waiting.pop(writer, None)
            await self._serve(gate)
        except RefusedError as error:
            self._refused(error.reason)
            if error.code:
                writer.write(packets.encode_packet(packets.CONNACK, bytes([0, error.code])))
        except (TimeoutError, ssl.SSLError):
            self._refused("malformed")
        except (OSError, EOFError):
            pass
        finally:
            self._waiting.pop(writer, None)
            plain.abort()

    async def disconnect_revoked(self) -> None:
        """For ever, puts out those whose account has gone or has a new password."""
        while self._accounts:
            await asyncio.sleep(_REVIEW_S)
            accounts = self._accounts.current()
            for member, gates in self._inside.items():
                if member.name and accounts.get(member.name) != member.account:
                    for gate in gates:
                        gate.abort()
