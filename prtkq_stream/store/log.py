"""Tells a write-ahead log that a power cut left ending in zeros from one that is damaged.

A file can grow before its new bytes reach the disk. Those bytes were never synced, so no commit
is lost with them, but RocksDB refuses the record that they spoil. Zeros in the middle it passes
over in silence, with the commits that were there.

A log is blocks of 32 KiB. A record lies within one: a checksum (4), a size (2), a kind (1), and
its bytes. What is left of a block that cannot hold another header is zeros. A commit's first record
opens with its sequence number (8) and its count of changes (4), which add up to the next one's.
"""

import re
import struct
from pathlib import Path

_BLOCK_BYTES = 32 * 1024
_HEADER_BYTES = 7
_SECTOR_BYTES = 512
_TELLING_ZEROS = 8
_FIRST_KINDS = (b"\1", b"\2")
_COMMIT = struct.Struct("<QI")


def sound_lengths(log: Path) -> list[int]:
    """The lengths at which to try a log, longest first; none if it is to be read as it is.

    The last record that is not all zeros may be whole, and end in zeros of its own, or be torn.
    Only its checksum can tell, which RocksDB reads.
    """
    data = log.read_bytes()
    zeros_from = len(data.rstrip(b"\0"))
    start = end = last_commit = 0
    while end < zeros_from:
        room = _BLOCK_BYTES - end % _BLOCK_BYTES
        start = end + room * (room < _HEADER_BYTES)
        header = data[start : start + _HEADER_BYTES]
        end = start + _HEADER_BYTES + int.from_bytes(header[4:6], "little")
        if not any(header) and start < zeros_from:
            raise OSError(f"Corruption: {log.name} has zeros in the middle, at byte {start}")
        last_commit = start if header[6:] in _FIRST_KINDS else last_commit
    if end > zeros_from and _is_followed(data, last_commit + _HEADER_BYTES):
        raise OSError(f"Corruption: {log.name} has a wrong length, at byte {start}")
    if zeros_from == len(data):
        return []
    may_be_torn = (
        end < len(data)
        or len(data) - zeros_from >= _TELLING_ZEROS
        or -zeros_from % _SECTOR_BYTES < len(data) - zeros_from
    )
    return [min(end, len(data)), *[start] * (may_be_torn and zeros_from < end)]


def _is_followed(data: bytes, commit: int) -> bool:
    """A record whose length is damaged can reach past the end, and so pass for a torn one."""
    if commit + _COMMIT.size > len(data):
        return False
    sequence = sum(_COMMIT.unpack_from(data, commit)).to_bytes(9, "little")[:8]
    # A kind, the sequence number, a count, and a change to one of our keys.
    opening = rb"[\x01\x02]%b...\0[\x00\x01\x0f].{1,2}[bc]" % re.escape(sequence)
    return re.compile(opening, re.DOTALL).search(data, commit) is not None
