"""MQTT brokers that run in a thread of this process.

`embedded_broker` is an open broker for simulations. `serve_broker` is the broker of `interrow
serve`, which checks logins, topic rights and limits.
"""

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
    """Return a loopback port that is not in use at this moment."""
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])


class _PatchedBroker(amqtt.broker.Broker):  # type: ignore[misc]
    """The broker of amqtt 0.12, with three of its faults corrected."""

    async def _publish_retained_messages_for_subscription(
        self, subscription: Any, session: Any
    ) -> None:
        """Send retained messages only to a client that has the subscription.

        amqtt would send each new client the messages retained for everyone else's subscriptions.
        """
        if any(
            subscriber is session for subscriber, _ in self._subscriptions.get(subscription[0], [])
        ):
            await super()._publish_retained_messages_for_subscription(subscription, session)

    async def _client_connected(self, listener: str, reader: Any, writer: Any) -> None:
        """Always close the socket, which amqtt leaves open if a CONNECT is cut short."""
        try:
            await super()._client_connected(listener, reader, writer)
        finally:
            with suppress(OSError):
                await writer.close()

    async def shutdown(self) -> None:
        """Stop listening, without waiting for clients.

        amqtt could wait for ever on a client that is just leaving. Clients are dropped when the
        event loop ends.
        """
        for server in self._servers.values():
            server.instance.close()


async def _start_open_broker(port: int) -> amqtt.broker.Broker:
    config: dict[str, Any] = {
        "listeners": {"default": {"type": "tcp", "bind": f"{LOOPBACK}:{port}"}},
        "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
    }
    broker = _PatchedBroker(config)
    await broker.start()
    return broker


async def _cancel_other_tasks() -> None:
    # This repeats, because amqtt ignores some cancellations and starts new tasks as it shuts down.
    while remaining := asyncio.all_tasks() - {asyncio.current_task()}:
        for task in remaining:
            task.cancel()
        await asyncio.wait(remaining, timeout=0.1)


@contextmanager
def _background_loop() -> Iterator[asyncio.AbstractEventLoop]:
    """Yield an event loop that runs in a thread of its own until the block ends."""
    for name in ("amqtt", "transitions"):  # They log every dropped connection as an error.
        logging.getLogger(name).setLevel(logging.CRITICAL)
    loop = asyncio.new_event_loop()
    loop.set_exception_handler(lambda *_: None)
    thread = threading.Thread(target=loop.run_forever, name="broker", daemon=True)
    thread.start()
    try:
        yield loop
    finally:
        try:
            asyncio.run_coroutine_threadsafe(_cancel_other_tasks(), loop).result(30)
        finally:
            loop.call_soon_threadsafe(loop.stop)
            thread.join()
            loop.close()


@contextmanager
def embedded_broker(port: int | None = None) -> Iterator[BrokerAddress]:
    """Run a broker on loopback, with no logins and no limits, and yield its address."""
    port = port or find_free_port()
    with _background_loop() as loop:
        broker = asyncio.run_coroutine_threadsafe(_start_open_broker(port), loop).result()
        try:
            yield BrokerAddress(LOOPBACK, port)
        finally:
            asyncio.run_coroutine_threadsafe(broker.shutdown(), loop).result(30)


class BrokerEndpoints(NamedTuple):
    """Where a running broker can be reached.

    `port` is for loggers and other clients. The service itself connects as the host, at the address
    `internal` and with the name and password in `login`.
    """

    port: int
    internal: BrokerAddress
    login: tuple[str, str] | None


def _bind_socket(host: str, port: int, may_be_public: bool) -> socket.socket:
    """Return a listening socket, or raise InputError with the option to change."""
    not_local_error = InputError(f'"{host}" is not an address of this machine. Check --listen.')
    if not 0 <= port <= 65535:
        raise InputError("--broker-port must be from 0 to 65535.")
    try:
        candidates = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise not_local_error from None
    # Prefer IPv4, which loggers use.
    family, *_, address = min(candidates, key=lambda candidate: candidate[0] != socket.AF_INET)
    if not may_be_public and not ipaddress.ip_address(address[0]).is_loopback:
        raise InputError(f"--listen {host} lets other machines in, so it needs --credentials FILE.")
    try:
        is_dual_stack = address[0] == "::" and socket.has_dualstack_ipv6()
        return socket.create_server(address, family=family, dualstack_ipv6=is_dual_stack)
    except OSError as error:
        if error.errno not in (errno.EADDRINUSE, errno.EACCES):
            raise not_local_error from None
        reason = "in use" if error.errno == errno.EADDRINUSE else "not open to this user"
        raise InputError(f"Port {port} is {reason}. Choose another with --broker-port.") from None


async def _start_servers(
    public: socket.socket,
    internal: socket.socket,
    accounts: Accounts | None,
    tls: ssl.SSLContext | None,
    on_refusal: Callable[[str], None],
) -> tuple[Listener, list[asyncio.Server]]:
    listener = Listener(accounts, on_refusal)
    handlers = {
        public: partial(listener.handle_connection, tls=tls),
        internal: partial(listener.handle_connection, is_internal=True),
    }
    return listener, [
        await asyncio.start_server(handler, sock=server_socket, backlog=MAX_PENDING_LOGINS)
        for server_socket, handler in handlers.items()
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
    """Run the service's broker, and yield where it can be reached.

    Port 0 picks any free port. Without `accounts` there are no logins, and `host` must be a
    loopback address. `on_refusal` is called in the broker's thread with each
    `packets.RefusalReason`.
    """
    with (
        _bind_socket(host, port, accounts is not None) as public,
        _bind_socket(LOOPBACK, 0, False) as internal,
        _background_loop() as loop,
    ):
        startup = _start_servers(public, internal, accounts, tls, on_refusal)
        listener, servers = asyncio.run_coroutine_threadsafe(startup, loop).result()
        asyncio.run_coroutine_threadsafe(listener.disconnect_revoked(), loop)
        try:
            internal_address = BrokerAddress(LOOPBACK, internal.getsockname()[1])
            yield BrokerEndpoints(
                public.getsockname()[1], internal_address, listener.internal_login
            )
        finally:
            for server in servers:
                loop.call_soon_threadsafe(server.close)
