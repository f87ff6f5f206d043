"""Runs fuzz cases on MicroPython, as `main.py MODULE FUNCTION CASES`.

Each call of the function is one case, and returns the name of its outcome.
"""

import gc
import json
import random
import sys

import doubles


def live_heap():
    doubles.note(None)
    gc.collect()
    return gc.mem_alloc()


def run(case, count):
    """Run the cases, and return the count of each outcome and the growth of the heap.

    The heap's size is the least of ten readings, since any one may include a message in progress.
    """
    outcomes, early, late = {}, 10**9, 10**9
    for number in range(count):
        if 0 <= number - count // 10 < 10:
            early = min(early, live_heap())
        elif number >= count - 10:
            late = min(late, live_heap())
        doubles.begin_case()
        try:
            outcome = case()
        except BaseException:
            print("case", number, "failed on", doubles.noted, file=sys.stderr)
            raise
        outcomes[outcome] = outcomes.get(outcome, 0) + 1
    return {"outcomes": outcomes, "growth": late - early}


for code in range(256):
    chr(code)  # MicroPython keeps each for ever, which would pass for a leak
random.seed(1)
gc.threshold(8192)  # both thresholds are the firmware's, which limit fragmentation
target = getattr(__import__(sys.argv[1]), sys.argv[2])
gc.collect()
gc.threshold(gc.mem_free() // 4)
print(json.dumps(run(target, int(sys.argv[3]))))
