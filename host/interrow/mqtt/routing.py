"""Routing messages between the clients of the embedded broker.

The router is amqtt 0.12's broker, changed to check each account's topic rights and to find a
message's subscribers by look-up. It overrides private methods, so amqtt's version is pinned.
"""

import asyncio
from typing import Any

import amqtt.broker
from amqtt.contexts import Action

from interrow.mqtt.connection import Connection
from interrow.mqtt.packets import filters_overlap, has_wildcard, matching_filters

_REFUSED = 0x80  # The return code of a refused subscription.


class Router(amqtt.broker.Broker):  # type: ignore[misc]
    """An amqtt broker that serves the connections that it is handed.

    It is never started, so it has no listener of its own and queues nothing.
    """

    def __init__(self) -> None:
        plugins = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
        super().__init__({"listeners": {"default": {"type": "external"}}, "plugins": plugins})
        self._servers["default"] = amqtt.broker.ExternalServer()
        self._connections: dict[str, Connection] = {}  # by session id
        self._subscribers: dict[str, set[Connection]] = {}  # by topic filter
        self._retained_payloads: dict[str, bytes] = {}  # by topic

    async def serve(self, connection: Connection) -> None:
        """Serve a connection until it ends, and then remove its subscriptions and session."""
        self._connections[connection.session_id] = connection
        try:
            await self.external_connected(connection, connection, "default")
        finally:
            for topic_filter in list(connection.topic_filters):
                self._unsubscribe(topic_filter, connection)
            await self._cleanup_session(connection.session_id)
            del self._connections[connection.session_id]

    def _unsubscribe(self, topic_filter: str, connection: Connection) -> None:
        if topic_filter in connection.topic_filters:
            connection.topic_filters.remove(topic_filter)
            self._subscribers[topic_filter].remove(connection)
            if not self._subscribers[topic_filter]:
                del self._subscribers[topic_filter]

    # The methods below override amqtt's.

    async def _client_message_loop(self, session: Any, handler: Any) -> None:
        # Release the next packet only once amqtt is waiting for a disconnection, or it could miss
        # an early one.
        asyncio.get_running_loop().call_soon(
            self._connections[session.client_id].packet_handled.set
        )
        await super()._client_message_loop(session, handler)

    async def _handle_message_delivery(self, session: Any, handler: Any, waiter: Any) -> bool:
        should_continue = await super()._handle_message_delivery(session, handler, waiter)
        self._connections[session.client_id].packet_handled.set()
        return bool(should_continue)

    async def _handle_subscription(self, session: Any, handler: Any, waiter: Any) -> None:
        await super()._handle_subscription(session, handler, waiter)
        self._connections[session.client_id].packet_handled.set()

    async def _handle_unsubscription(self, session: Any, handler: Any, waiter: Any) -> None:
        await super()._handle_unsubscription(session, handler, waiter)
        self._connections[session.client_id].packet_handled.set()

    async def _topic_filtering(self, session: Any, topic: str, action: Any) -> bool:
        connection = self._connections[session.client_id]
        if action == Action.PUBLISH:
            is_allowed = connection.principal.may_publish(topic)
        else:
            has_room = (
                len(connection.topic_filters) < connection.principal.limits.subscriptions
                or topic in connection.topic_filters
            )
            is_allowed = has_room and connection.principal.may_subscribe(topic)
        if not is_allowed:
            connection.on_refusal("topic")
        return is_allowed

    async def add_subscription(self, subscription: tuple[str, int], session: Any) -> int:
        """Subscribe a client at QoS 0 if it is allowed, and return the code for the SUBACK."""
        topic_filter, connection = subscription[0], self._connections[session.client_id]
        if await super().add_subscription((topic_filter, 0), session) == _REFUSED:
            return _REFUSED
        # Keep amqtt's own table empty, because amqtt walks all of it at every new connection.
        del self._subscriptions[topic_filter]
        connection.topic_filters.add(topic_filter)
        self._subscribers.setdefault(topic_filter, set()).add(connection)
        return 0

    def _del_subscription(self, topic_filter: str, session: Any) -> None:
        self._unsubscribe(topic_filter, self._connections[session.client_id])

    async def _broadcast_message(self, _: Any, topic: str, data: Any, __: Any = None) -> None:
        matches = self._subscribers.keys() & matching_filters(topic)
        recipients = {connection for match in matches for connection in self._subscribers[match]}
        for connection in recipients:
            connection.deliver(topic, bytes(data or b""), False)

    async def retain_message(self, session: Any, topic: str, data: Any, _: Any = None) -> None:
        """Keep or clear a topic's retained message, within the limits of the sender's account."""
        self._retained_payloads.pop(topic, None)
        if data:
            self._retained_payloads[topic] = bytes(data)
        principal = self._connections[session.client_id].principal
        for evicted in principal.track_retained(topic, len(data or b"")):
            self._retained_payloads.pop(evicted, None)

    async def _publish_retained_messages_for_subscription(
        self, subscription: Any, session: Any
    ) -> None:
        topic_filter, connection = subscription[0], self._connections[session.client_id]
        topics = (
            [topic for topic in self._retained_payloads if filters_overlap(topic, topic_filter)]
            if has_wildcard(topic_filter)
            else [topic_filter]
        )
        for topic in topics:
            if topic in self._retained_payloads:
                connection.deliver(topic, self._retained_payloads[topic], True)
