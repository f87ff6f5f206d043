"""amqtt 0.12 behind gates: it asks each member's rights, and finds subscribers by look-up."""

import asyncio
from typing import Any

import amqtt.broker
from amqtt.contexts import Action

from interrow.mqtt.connection import Connection
from interrow.mqtt.packets import filters_overlap, has_wildcard, matching_filters

_REFUSED = 0x80


class Router(amqtt.broker.Broker):  # type: ignore[misc]
    """It is never started: it has no listener of its own, and queues nothing."""

    def __init__(self) -> None:
        anyone = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
        super().__init__({"listeners": {"default": {"type": "external"}}, "plugins": anyone})
        self._servers["default"] = amqtt.broker.ExternalServer()
        self._gates: dict[str, Connection] = {}
        self._readers: dict[str, set[Connection]] = {}  # by filter
        self._kept: dict[str, bytes] = {}  # by topic

    async def serve(self, connection: Connection) -> None:
        """Until the connection ends."""
        self._gates[connection.session_id] = connection
        try:
            await self.external_connected(connection, connection, "default")
        finally:
            for wish in list(connection.topic_filters):
                self._forget(wish, connection)
            await self._cleanup_session(connection.session_id)
            del self._gates[connection.session_id]

    def _forget(self, wish: str, gate: Connection) -> None:
        if wish in gate.topic_filters:
            gate.topic_filters.remove(wish)
            self._readers[wish].remove(gate)
            if not self._readers[wish]:
                del self._readers[wish]

    # What follows overrides amqtt.

    async def _client_message_loop(self, session: Any, handler: Any) -> None:
        # Not before it waits for the connection's end, or it would miss an early one.
        asyncio.get_running_loop().call_soon(self._gates[session.client_id].packet_handled.set)
        await super()._client_message_loop(session, handler)

    async def _handle_message_delivery(self, session: Any, handler: Any, waiter: Any) -> bool:
        goes_on = await super()._handle_message_delivery(session, handler, waiter)
        self._gates[session.client_id].packet_handled.set()
        return bool(goes_on)

    async def _handle_subscription(self, session: Any, handler: Any, waiter: Any) -> None:
        await super()._handle_subscription(session, handler, waiter)
        self._gates[session.client_id].packet_handled.set()

    async def _handle_unsubscription(self, session: Any, handler: Any, waiter: Any) -> None:
        await super()._handle_unsubscription(session, handler, waiter)
        self._gates[session.client_id].packet_handled.set()

    async def _topic_filtering(self, session: Any, topic: str, action: Any) -> bool:
        gate = self._gates[session.client_id]
        if action == Action.PUBLISH:
            is_allowed = gate.principal.may_publish(topic)
        else:
            has_room = (
                len(gate.topic_filters) < gate.principal.limits.subscriptions
                or topic in gate.topic_filters
            )
            is_allowed = has_room and gate.principal.may_subscribe(topic)
        if not is_allowed:
            gate.on_refusal("topic")
        return is_allowed

    async def add_subscription(self, subscription: tuple[str, int], session: Any) -> int:
        wish, gate = subscription[0], self._gates[session.client_id]
        if await super().add_subscription((wish, 0), session) == _REFUSED:
            return _REFUSED
        del self._subscriptions[wish]  # amqtt would walk them all at every connection
        gate.topic_filters.add(wish)
        self._readers.setdefault(wish, set()).add(gate)
        return 0

    def _del_subscription(self, wish: str, session: Any) -> None:
        self._forget(wish, self._gates[session.client_id])

    async def _broadcast_message(self, _: Any, topic: str, data: Any, __: Any = None) -> None:
        wishes = self._readers.keys() & matching_filters(topic)
        for gate in {gate for wish in wishes for gate in self._readers[wish]}:
            gate.deliver(topic, bytes(data or b""), False)

    async def retain_message(self, session: Any, topic: str, data: Any, _: Any = None) -> None:
        self._kept.pop(topic, None)
        if data:
            self._kept[topic] = bytes(data)
        for older in self._gates[session.client_id].principal.track_retained(
            topic, len(data or b"")
        ):
            self._kept.pop(older, None)

    async def _publish_retained_messages_for_subscription(self, wished: Any, session: Any) -> None:
        wish, gate = wished[0], self._gates[session.client_id]
        topics = (
            [it for it in self._kept if filters_overlap(it, wish)] if has_wildcard(wish) else [wish]
        )
        for topic in topics:
            if topic in self._kept:
                gate.deliver(topic, self._kept[topic], True)
