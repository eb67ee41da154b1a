"""Small changes to bytes, of the kinds that reach a decoder's edges."""

import math
import re
import struct

import msgpack

_COUNTS = [0, 1, 2, 63, 64, 255, 256, 2**16, 2**24, 2**30, 2**31 - 1, 2**31, 2**32 - 2, 2**32 - 1]
_REALS = [math.nan, math.inf, -math.inf, -1.0, 0.0, 1.0, 2.0, 5e-324, 1e-200, 1e308, -1e308]
_VALUES = [None, True, -1, -2, 2**63, "", "a\0", "*", b"", b"\xff\0\0\0", [], [0], {}, {"a": 1}]
_NUMBER = re.compile(rb"-?\d+\.?\d*")
_SPELLED = b"0 -0 1 -1 90 180 -180 361 1e-320 1e-9 1e15 1e19 1e200 1e308 -1e308 1e999 nan inf . 1e"


def mutated(rng, data):
    """Never the same bytes."""
    changed = bytearray(data)
    for _ in range(rng.choice([1, 1, 1, 2, 4])):
        change = rng.choice(_IN_PLACE if rng.random() < 0.8 else _RESIZING)
        change(rng, changed, rng.randrange(len(changed) or 1))
    return bytes(changed) if changed != data else mutated(rng, data)


def mutated_text(rng, text, pieces):
    """Mostly other numbers, and `pieces` of the syntax put in, so that much of it still parses."""
    for _ in range(rng.choice([1, 1, 2, 5])):
        at, choice = rng.randrange(len(text) + 1), rng.random()
        if choice < 0.45 and (numbers := list(_NUMBER.finditer(text))):
            number = rng.choice(numbers)
            other = rng.choice([rng.choice(_SPELLED.split()), rng.choice(numbers)[0]])
            text = text[: number.start()] + other + text[number.end() :]
        elif choice < 0.85:
            text = text[:at] + rng.choice(pieces) * rng.choice([1, 1, 1, 2, 70]) + text[at:]
        else:
            text = mutated(rng, text)
    return text


def mutated_record(rng, packed):
    """MessagePack that still parses, with one member changed."""
    return msgpack.packb(_with_one_change(rng, msgpack.unpackb(packed)))


def _with_one_change(rng, value):
    if isinstance(value, list | dict) and value and rng.random() < 0.95:
        key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
        if rng.random() < 0.07:
            del value[key]
        else:
            value[key] = _with_one_change(rng, value[key])
        return value
    if rng.random() < 0.3:
        return rng.choice(_VALUES + _COUNTS + _REALS)
    if isinstance(value, bytes):
        return mutated(rng, value)
    if isinstance(value, int):
        return rng.choice([value + 1, value - 1, value + 2, not value, *rng.sample(_COUNTS, 2)])
    return rng.choice(_REALS if isinstance(value, float) else _VALUES)


def _flip(rng, data, at):
    data[at : at + 1] = [byte ^ 1 << rng.randrange(8) for byte in data[at : at + 1]]


def _nudge(rng, data, at):
    data[at : at + 1] = [(byte + rng.choice([-2, -1, 1, 2])) % 256 for byte in data[at : at + 1]]


def _nudge_count(rng, data, at):
    _nudge(rng, data, at - at % 4)


def _set_byte(rng, data, at):
    data[at : at + 1] = [rng.choice([0, 1, 0x7F, 0x80, 0xFF, rng.randrange(256)])]


def _set_count(rng, data, at):
    at -= at % rng.choice([1, 4, 4])
    data[at : at + 4] = struct.pack("<I", rng.choice(_COUNTS))


def _set_real(rng, data, at):
    at -= at % rng.choice([1, 8, 8])
    data[at : at + 8] = struct.pack("<d", rng.choice(_REALS))


def _copy_over(rng, data, at):
    piece = data[rng.randrange(len(data) or 1) :][: rng.choice([1, 4, 8, 32])]
    data[at : at + len(piece)] = piece


def _truncate(rng, data, at):
    del data[rng.choice([at, at, -1, 0]) :]


def _cut(rng, data, at):
    del data[at : at + rng.choice([1, 1, 4, 8, 32])]


def _repeat(rng, data, at):
    data[at:at] = data[at : at + rng.choice([1, 4, 8, 32])] * rng.choice([1, 1, 9, 1100])


_IN_PLACE = [_flip, _flip, _nudge, _nudge_count, _set_byte, _set_count, _set_real, _copy_over]
_RESIZING = [_truncate, _cut, _repeat]
