"""How deeply a geometry nests. GEOS parses by recursion, and would overflow the stack."""

import struct
from contextlib import suppress

import numpy as np

MAX_DEPTH = 100

_POINT, _POLYGON = 1, 3
_LINES = (2, 8)
# Shorter ones cannot nest deeply enough to do harm.
_HARMLESS_BYTES = 4096


def nests_too_deeply(geometry: str | bytes) -> bool:
    """Of WKT in ASCII, or of WKB."""
    if len(geometry) < _HARMLESS_BYTES:
        return False
    if isinstance(geometry, str):
        codes = np.frombuffer(geometry.encode(), np.uint8)
        steps = (codes == ord("(")).astype(np.int32) - (codes == ord(")"))
        return bool(steps.cumsum().max() > MAX_DEPTH)
    lacking, at = [1], 0  # of members, in each open collection
    with suppress(struct.error, IndexError):  # GEOS will stop there too, and say why
        while lacking and len(lacking) <= MAX_DEPTH:
            if geometry[at] > 1:
                return True  # no byte order, so no telling what GEOS would make of the rest
            at, members = _skip(geometry, at)
            lacking[-1] -= 1
            lacking.append(members)
            while lacking and lacking[-1] == 0:
                lacking.pop()
    return len(lacking) > MAX_DEPTH


def _skip(wkb: bytes, at: int) -> tuple[int, int]:
    """Where the next geometry starts, and how many members this one has."""
    integer = struct.Struct("<I" if wkb[at] else ">I")
    (code,) = integer.unpack_from(wkb, at + 1)
    thousands, kind = divmod(code & 0xFFFF, 1000)
    # ISO adds thousands for Z and M; PostGIS sets the top bits for Z, M and a system's number.
    has_z, has_m = thousands in (1, 3) or code >> 31, thousands in (2, 3) or code >> 30 & 1
    point_bytes = 8 * (2 + has_z + has_m)
    at += 5 + 4 * (code >> 29 & 1)
    if kind == _POINT:
        return at + point_bytes, 0
    (count,) = integer.unpack_from(wkb, at)
    if kind in _LINES:
        return at + 4 + count * point_bytes, 0
    if kind != _POLYGON:
        return at + 4, count
    at += 4
    for _ in range(count):
        at += 4 + integer.unpack_from(wkb, at)[0] * point_bytes
    return at, 0
