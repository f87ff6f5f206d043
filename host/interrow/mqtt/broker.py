"""MQTT brokers inside this process: an open one for simulations, and a guarded one to serve."""

import asyncio
import errno
import ipaddress
import logging
import socket
import ssl
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple

import amqtt.broker

from interrow.auth.accounts import Accounts
from interrow.errors import InputError
from interrow.mqtt.addresses import LOOPBACK
from interrow.mqtt.listener import MAX_PENDING_LOGINS, Listener
from interrow.site.loggers import BrokerAddress


def find_free_port() -> int:
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])


class _PatchedBroker(amqtt.broker.Broker):  # type: ignore[misc]
    """amqtt 0.12, without three of its faults."""

    async def _publish_retained_messages_for_subscription(self, wish: Any, session: Any) -> None:
        """It would send each new client what is retained for everyone else's subscriptions."""
        if any(holder is session for holder, _ in self._subscriptions.get(wish[0], [])):
            await super()._publish_retained_messages_for_subscription(wish, session)

    async def _client_connected(self, listener: str, reader: Any, writer: Any) -> None:
        """It would leave open a connection that broke off before its CONNECT was whole."""
        try:
            await super()._client_connected(listener, reader, writer)
        finally:
            with suppress(OSError):
                await writer.close()

    async def shutdown(self) -> None:
        """It could wait for ever on a client that is just leaving. The loop's end drops them."""
        for server in self._servers.values():
            server.instance.close()


async def _start(port: int) -> amqtt.broker.Broker:
    config: dict[str, Any] = {
        "listeners": {"default": {"type": "tcp", "bind": f"{LOOPBACK}:{port}"}},
        "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
    }
    broker = _PatchedBroker(config)
    await broker.start()
    return broker


async def _cancel_the_rest() -> None:
    # amqtt swallows a cancellation here and there, and starts tasks as it winds up.
    while stragglers := asyncio.all_tasks() - {asyncio.current_task()}:
        for task in stragglers:
            task.cancel()
        await asyncio.wait(stragglers, timeout=0.1)


@contextmanager
def _background_loop() -> Iterator[asyncio.AbstractEventLoop]:
    for name in ("amqtt", "transitions"):  # they log every dropped connection as an error
        logging.getLogger(name).setLevel(logging.CRITICAL)
    loop = asyncio.new_event_loop()
    loop.set_exception_handler(lambda *_: None)
    thread = threading.Thread(target=loop.run_forever, name="broker", daemon=True)
    thread.start()
    try:
        yield loop
    finally:
        try:
            asyncio.run_coroutine_threadsafe(_cancel_the_rest(), loop).result(30)
        finally:
            loop.call_soon_threadsafe(loop.stop)
            thread.join()
            loop.close()


@contextmanager
def embedded_broker(port: int | None = None) -> Iterator[BrokerAddress]:
    """On loopback, with no login and no limits."""
    port = port or find_free_port()
    with _background_loop() as loop:
        broker = asyncio.run_coroutine_threadsafe(_start(port), loop).result()
        try:
            yield BrokerAddress(LOOPBACK, port)
        finally:
            asyncio.run_coroutine_threadsafe(broker.shutdown(), loop).result(30)


class BrokerEndpoints(NamedTuple):
    """`inner` and `login` are how the service itself joins, as the host."""

    port: int
    internal: BrokerAddress
    login: tuple[str, str] | None


def _listen(host: str, port: int, may_be_public: bool) -> socket.socket:
    elsewhere = InputError(f'"{host}" is not an address of this machine. Check --listen.')
    if not 0 <= port <= 65535:
        raise InputError("--broker-port must be from 0 to 65535.")
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise elsewhere from None
    family, *_, address = min(found, key=lambda it: it[0] != socket.AF_INET)  # loggers use IPv4
    if not may_be_public and not ipaddress.ip_address(address[0]).is_loopback:
        raise InputError(f"--listen {host} lets other machines in, so it needs --credentials FILE.")
    try:
        both = address[0] == "::" and socket.has_dualstack_ipv6()
        return socket.create_server(address, family=family, dualstack_ipv6=both)
    except OSError as error:
        if error.errno not in (errno.EADDRINUSE, errno.EACCES):
            raise elsewhere from None
        why = "in use" if error.errno == errno.EADDRINUSE else "not open to this user"
        raise InputError(f"Port {port} is {why}. Choose another with --broker-port.") from None


async def _open(
    public: socket.socket,
    inner: socket.socket,
    accounts: Accounts | None,
    tls: ssl.SSLContext | None,
    refused: Callable[[str], None],
) -> tuple[Listener, list[asyncio.Server]]:
    door = Listener(accounts, refused)
    ways = {
        public: partial(door.handle_connection, tls=tls),
        inner: partial(door.handle_connection, is_internal=True),
    }
    return door, [
        await asyncio.start_server(receive, sock=listener, backlog=MAX_PENDING_LOGINS)
        for listener, receive in ways.items()
    ]


@contextmanager
def serve_broker(
    host: str,
    port: int,
    *,
    accounts: Accounts | None,
    tls: ssl.SSLContext | None,
    on_refusal: Callable[[str], None],
) -> Iterator[BrokerEndpoints]:
    """`refused` is told each `packets.Reason`, in the broker's thread. Port 0 is any free one."""
    with (
        _listen(host, port, accounts is not None) as public,
        _listen(LOOPBACK, 0, False) as inner,
        _background_loop() as loop,
    ):
        opening = _open(public, inner, accounts, tls, on_refusal)
        door, servers = asyncio.run_coroutine_threadsafe(opening, loop).result()
        asyncio.run_coroutine_threadsafe(door.disconnect_revoked(), loop)
        try:
            own = BrokerAddress(LOOPBACK, inner.getsockname()[1])
            yield BrokerEndpoints(public.getsockname()[1], own, door.internal_login)
        finally:
            for server in servers:
                loop.call_soon_threadsafe(server.close)
