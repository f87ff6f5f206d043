"""What the embedded broker lets one account do, over all its connections.

How fast one sender may send.
"""

import time
from collections.abc import Callable
from typing import NamedTuple

from interrow.auth.accounts import Account
from interrow.auth.acl import TopicRights, topic_rights
from interrow.mqtt.packets import filters_overlap, is_valid_topic, is_within_topic_limits

# A logger waits for each answer, so even its backlog comes far slower than this.
MESSAGES_PER_SECOND, MESSAGE_BURST = 200, 2000
BYTES_PER_SECOND, BYTE_BURST = 2_000_000, 50_000_000


class TokenBucket:
    """A token bucket that starts full."""

    def __init__(
        self, rate: float, burst: float, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._rate, self._burst, self._clock = rate, burst, clock
        self._left, self._then = burst, clock()

    def consume(self, amount: float = 1) -> bool:
        now = self._clock()
        self._left = min(self._left + (now - self._then) * self._rate, self._burst)
        self._then = now
        if amount > self._left:
            return False
        self._left -= amount
        return True


class RoleLimits(NamedTuple):
    connections: int
    subscriptions: int  # of each connection
    retained_topics: int
    retained_bytes: int
    unsent_bytes: int  # of each connection


_LIMITS = {
    "logger": RoleLimits(2, 2, 32, 512_000, 100_000),
    "person": RoleLimits(16, 100, 0, 0, 8_000_000),
    # It holds more than one logger's burst, so that a flood crowds out nobody else's records.
    "host": RoleLimits(16, 20_000, 20_000, 64_000_000, BYTE_BURST + 14_000_000),
    "anyone": RoleLimits(2000, 2000, 20_000, 64_000_000, 8_000_000),
}


class RateLimiter:
    def __init__(self) -> None:
        self._messages = TokenBucket(MESSAGES_PER_SECOND, MESSAGE_BURST)
        self._bytes = TokenBucket(BYTES_PER_SECOND, BYTE_BURST)

    def allows(self, messages: int, size: int) -> bool:
        return self._messages.consume(messages) and self._bytes.consume(size)


class Principal:
    """With no account, it is everyone who uses a broker that asks for no login."""

    def __init__(self, name: str = "", account: Account | None = None) -> None:
        self.name, self.account = name, account
        self.role = account.role if account else "anyone"
        self.limits = _LIMITS[self.role]
        self._rights = topic_rights(account) if account else TopicRights(("#",), ("#",))
        self._pace = RateLimiter()
        self._retained: dict[str, int] = {}  # sizes by topic, oldest first
        self._retained_bytes = 0

    def rate_limiter(self) -> RateLimiter | None:
        """For a new connection. An account cannot refill its own by reconnecting."""
        if self.role == "host":
            return None  # it answers every logger
        return self._pace if self.account else RateLimiter()

    def may_publish(self, topic: str) -> bool:
        return is_valid_topic(topic) and any(
            filters_overlap(topic, it) for it in self._rights.writable
        )

    def may_read(self, topic: str) -> bool:
        return any(filters_overlap(topic, it) for it in self._rights.readable)

    def may_subscribe(self, topic_filter: str) -> bool:
        """A wide filter brings only what the member may read. A logger needs none."""
        if self.role == "logger":
            return topic_filter in self._rights.readable
        return is_within_topic_limits(topic_filter) and self.may_read(topic_filter)

    def track_retained(self, topic: str, size: int) -> list[str]:
        """Note a retained message, and name the older ones that must make room for it."""
        self._retained_bytes += size - self._retained.pop(topic, 0)
        if size:
            self._retained[topic] = size
        evicted = []
        while (
            len(self._retained) > self.limits.retained_topics
            or self._retained_bytes > self.limits.retained_bytes
        ):
            evicted.append(next(iter(self._retained)))
            self._retained_bytes -= self._retained.pop(evicted[-1])
        return evicted
