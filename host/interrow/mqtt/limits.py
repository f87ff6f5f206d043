"""Limits on how fast a sender may send, and on what one account may hold in the embedded broker."""

import time
from collections.abc import Callable
from typing import NamedTuple

from interrow.auth.accounts import Account
from interrow.auth.acl import TopicRights, topic_rights
from interrow.mqtt.packets import filters_overlap, is_valid_topic, is_within_topic_limits

# A logger waits for each reply, so even its backlog arrives far more slowly than this.
MESSAGES_PER_SECOND, MESSAGE_BURST = 200, 2000
BYTES_PER_SECOND, BYTE_BURST = 2_000_000, 50_000_000


class RoleLimits(NamedTuple):
    """The most that one account of a role may hold in the embedded broker."""

    connections: int
    subscriptions: int  # for each connection
    retained_topics: int
    retained_bytes: int
    unsent_bytes: int  # for each connection


_LIMITS = {
    "logger": RoleLimits(2, 2, 32, 512_000, 100_000),
    "person": RoleLimits(16, 100, 0, 0, 8_000_000),
    # A host's queue exceeds one logger's burst, so that a flood displaces nobody else's records.
    "host": RoleLimits(16, 20_000, 20_000, 64_000_000, BYTE_BURST + 14_000_000),
    "anyone": RoleLimits(2000, 2000, 20_000, 64_000_000, 8_000_000),
}


class TokenBucket:
    """A token bucket that starts full, holds `burst` tokens, and gains `rate` tokens a second."""

    def __init__(
        self, rate: float, burst: float, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._rate, self._burst, self._clock = rate, burst, clock
        self._tokens, self._updated_at = burst, clock()

    def consume(self, amount: float = 1) -> bool:
        """Take tokens and return True, or take none and return False if there are too few."""
        now = self._clock()
        self._tokens = min(self._tokens + (now - self._updated_at) * self._rate, self._burst)
        self._updated_at = now
        if amount > self._tokens:
            return False
        self._tokens -= amount
        return True


class RateLimiter:
    """The limits on one sender's messages and bytes per second."""

    def __init__(self) -> None:
        self._messages = TokenBucket(MESSAGES_PER_SECOND, MESSAGE_BURST)
        self._bytes = TokenBucket(BYTES_PER_SECOND, BYTE_BURST)

    def allows(self, messages: int, size: int) -> bool:
        """Count some messages and their size in bytes, and return whether both are allowed."""
        return self._messages.consume(messages) and self._bytes.consume(size)


class Principal:
    """The rights and limits of one account, which all of its connections share.

    On a broker that asks for no login, a single principal with no account stands for every client.
    """

    def __init__(self, name: str = "", account: Account | None = None) -> None:
        self.name, self.account = name, account
        self.role = account.role if account else "anyone"
        self.limits = _LIMITS[self.role]
        self._rights = topic_rights(account) if account else TopicRights(("#",), ("#",))
        self._rate_limiter = RateLimiter()
        self._retained: dict[str, int] = {}  # sizes by topic, oldest first
        self._retained_bytes = 0

    def rate_limiter(self) -> RateLimiter | None:
        """Return the rate limiter for a new connection, or None if it has no limit.

        An account's connections share one limiter, so reconnecting does not refill it.
        """
        if self.role == "host":
            return None  # A host must reply to every logger.
        return self._rate_limiter if self.account else RateLimiter()

    def may_publish(self, topic: str) -> bool:
        """Return whether the account may publish on a topic."""
        return is_valid_topic(topic) and any(
            filters_overlap(topic, allowed) for allowed in self._rights.writable
        )

    def may_read(self, topic: str) -> bool:
        """Return whether the account may read a topic, or some topic that matches a filter."""
        return any(filters_overlap(topic, allowed) for allowed in self._rights.readable)

    def may_subscribe(self, topic_filter: str) -> bool:
        """Return whether the account may subscribe to a topic filter.

        A wide filter is safe, because only the topics that the account may read are delivered. A
        logger needs no wildcards, so it must name its topics exactly.
        """
        if self.role == "logger":
            return topic_filter in self._rights.readable
        return is_within_topic_limits(topic_filter) and self.may_read(topic_filter)

    def track_retained(self, topic: str, size: int) -> list[str]:
        """Count a retained message of `size` bytes, and return the topics to drop to make room.

        The oldest topics are dropped first. A size of 0 clears the topic.
        """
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
