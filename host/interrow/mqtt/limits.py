"""What the embedded broker lets one account do, over all its connections.

How fast one sender may send.
"""

import time
from collections.abc import Callable
from typing import NamedTuple

from interrow.auth.accounts import Account
from interrow.auth.acl import Rights, rights_of
from interrow.mqtt.packets import is_topic, is_within_limits, overlap

# A logger waits for each answer, so even its backlog comes far slower than this.
MESSAGES_A_SECOND, MESSAGE_BURST = 200, 2000
BYTES_A_SECOND, BYTE_BURST = 2_000_000, 50_000_000


class Allowance:
    """A token bucket that starts full."""

    def __init__(
        self, rate: float, burst: float, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._rate, self._burst, self._clock = rate, burst, clock
        self._left, self._then = burst, clock()

    def take(self, amount: float = 1) -> bool:
        now = self._clock()
        self._left = min(self._left + (now - self._then) * self._rate, self._burst)
        self._then = now
        if amount > self._left:
            return False
        self._left -= amount
        return True


class Limits(NamedTuple):
    connections: int
    subscriptions: int  # of each connection
    retained_topics: int
    retained_bytes: int
    unsent_bytes: int  # of each connection


_LIMITS = {
    "logger": Limits(2, 2, 32, 512_000, 100_000),
    "person": Limits(16, 100, 0, 0, 8_000_000),
    # It holds more than one logger's burst, so that a flood crowds out nobody else's records.
    "host": Limits(16, 20_000, 20_000, 64_000_000, BYTE_BURST + 14_000_000),
    "anyone": Limits(2000, 2000, 20_000, 64_000_000, 8_000_000),
}


class Pace:
    def __init__(self) -> None:
        self._messages = Allowance(MESSAGES_A_SECOND, MESSAGE_BURST)
        self._bytes = Allowance(BYTES_A_SECOND, BYTE_BURST)

    def allows(self, messages: int, size: int) -> bool:
        return self._messages.take(messages) and self._bytes.take(size)


class Member:
    """With no account, it is everyone who uses a broker that asks for no login."""

    def __init__(self, name: str = "", account: Account | None = None) -> None:
        self.name, self.account = name, account
        self.role = account.role if account else "anyone"
        self.limits = _LIMITS[self.role]
        self._rights = rights_of(account) if account else Rights(("#",), ("#",))
        self._pace = Pace()
        self._retained: dict[str, int] = {}  # sizes by topic, oldest first
        self._retained_bytes = 0

    def pace(self) -> Pace | None:
        """For a new connection. An account cannot refill its own by reconnecting."""
        if self.role == "host":
            return None  # it answers every logger
        return self._pace if self.account else Pace()

    def may_write(self, topic: str) -> bool:
        return is_topic(topic) and any(overlap(topic, it) for it in self._rights.writes)

    def may_read(self, topic: str) -> bool:
        return any(overlap(topic, it) for it in self._rights.reads)

    def may_subscribe(self, wish: str) -> bool:
        """A wide filter brings only what the member may read. A logger needs none."""
        if self.role == "logger":
            return wish in self._rights.reads
        return is_within_limits(wish) and self.may_read(wish)

    def retain(self, topic: str, size: int) -> list[str]:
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
