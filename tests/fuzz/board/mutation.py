# ruff: noqa: RUF005, SIM905
"""Damages valid input at random, from a seed."""

from random import choice, getrandbits, randint

_EDGES = (b"\0", b"\xff", b"\x7f", b"\x80", b"\xff\xff\xff\xff")
# MicroPython's json takes a number as a key, and half a surrogate pair as a character.
JSON_VALUES = [
    text.encode()
    for text in 'null true -1 0 1.5 1e999 -1e-999999999 4102444799 4294967296 "" "x" "\\ud800" '
    '[] {} [1] [[1]] [[1,"x"]] [[1,2,3]] [[1,-9]] {"power":null} {"\\ud800":1} {[]:1} {1:1}'.split()
] + [b"9" * 200, b"[" * 200 + b"]" * 200]


def one_in(count):
    return randint(1, count) == 1


def noise(max_bytes):
    return bytes(getrandbits(8) for _ in range(randint(0, max_bytes)))


def corrupt_one(data):
    """Return `data` with exactly one byte changed, often in only one bit."""
    offset = randint(0, len(data) - 1)
    change = 1 << randint(0, 7) if one_in(2) else randint(1, 255)
    return data[:offset] + bytes([data[offset] ^ change]) + data[offset + 1 :]


def mutate(data, words=_EDGES):
    """Return `data` after a few edits. `words` are byte strings that matter to the parser."""
    for _ in range(choice((1, 1, 1, 2, 4))):
        start = randint(0, len(data))
        end = start + choice((0, 1, 1, 2, 8))
        edit = randint(0, 9)
        if edit < 4:
            data = data[:start] + choice(words) + data[end:]
        elif edit < 6 and data:
            data = corrupt_one(data)
        elif edit < 8:
            data = data[:start] + data[start:end] * choice((0, 0, 2, 20)) + data[end:]
        elif edit < 9:
            data = data[:start] + noise(8) + data[end:]
        else:
            data = data[:start]
    return data


def mutate_json(fields):
    """Return a JSON object from pairs of a name and its JSON, with some part of it damaged."""
    pairs = [[b'"' + name.encode() + b'"', text.encode()] for name, text in fields]
    edit = randint(0, 9)
    if edit < 6:
        choice(pairs)[1 if edit else 0] = choice(JSON_VALUES)
    text = b"{" + b",".join([b":".join(pair) for pair in pairs]) + b"}"
    if edit == 6:
        return choice((noise(40), choice(JSON_VALUES)))
    return mutate(text, JSON_VALUES + [b"{", b"}", b"[", b"]", b'"', b"\\"]) if edit > 6 else text
