"""Runs generators in turn. Each yields the milliseconds until it next has work."""

import time
from collections.abc import Callable
from typing import Final

from interrow_logger.hints import Task

_MAX_SLEEP_MS: Final = 4000  # half the watchdog's time-out


def run(tasks: list[Task], sleep: Callable[[int], int], feed: Callable[[], None]) -> None:
    """Run the tasks until one of them ends, calling `feed` regularly for the watchdog.

    `sleep` waits for some milliseconds, and returns how many of them the ticks failed to count.
    """
    ticks_ms, ticks_diff, ticks_add = time.ticks_ms, time.ticks_diff, time.ticks_add
    due = [ticks_ms()] * len(tasks)
    others = range(1, len(tasks))
    fed = due[0]
    while True:
        first = 0
        for index in others:
            if ticks_diff(due[index], due[first]) < 0:
                first = index
        now = ticks_ms()
        if ticks_diff(now, fed) >= 500:
            fed = now
            feed()
        wait = ticks_diff(due[first], now)
        if wait > 0:
            missed = sleep(min(wait, _MAX_SLEEP_MS))
            if missed:
                for index in range(len(due)):
                    due[index] = ticks_add(due[index], -missed)
                fed = ticks_add(fed, -missed)
            if missed or ticks_diff(due[first], ticks_ms()) > 0:
                continue
        try:
            pause = next(tasks[first])
        except StopIteration:
            return
        due[first] = ticks_add(ticks_ms(), pause)
