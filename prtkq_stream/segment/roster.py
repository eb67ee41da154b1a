"""A pack's documents, in blocks of their own, so that opening an index reads no id.

Ids come 256 to a block, each followed by a NUL. One more block has every document's size in the
node stream and then every document's count of elements, as uint32.
"""

from array import array
from collections.abc import Sequence
from typing import NamedTuple

from prtkq_stream.segment.cache import Blocks
from prtkq_stream.segment.stored import names
from prtkq_stream.segment.stored.damage import malformed

IDS_IN_A_BLOCK = 256


class Roster(NamedTuple):
    """What is known of the documents without a read. Deleted ones count."""

    documents: int
    size_bytes: int
    elements: int
    least_id: str


def list_documents(
    ids: Sequence[str], sizes: Sequence[int], elements: Sequence[int]
) -> tuple[Roster, dict[bytes, bytes]]:
    """A roster, and the bodies of its blocks by name."""
    bodies = {names.SIZES: array("I", [*sizes, *elements]).tobytes()}
    for number, start in enumerate(range(0, len(ids), IDS_IN_A_BLOCK)):
        text = "\0".join(ids[start : start + IDS_IN_A_BLOCK]) + "\0"
        bodies[names.numbered(names.IDS, number)] = text.encode()
    return Roster(len(ids), sum(sizes), sum(elements), min(ids)), bodies


def read_ids(blocks: Blocks, roster: Roster) -> list[str]:
    numbers = range(-(-roster.documents // IDS_IN_A_BLOCK))
    text = b"".join(blocks.read_each([names.numbered(names.IDS, number) for number in numbers]))
    try:
        *ids, rest = text.decode().split("\0")
    except UnicodeDecodeError:
        raise malformed("an id") from None
    if rest or len(ids) != roster.documents:
        raise malformed("a pack's list of ids")
    return ids


def read_sizes(blocks: Blocks, roster: Roster) -> tuple[Sequence[int], Sequence[int]]:
    """Each document's size and its count of elements."""
    body = blocks.read(names.SIZES)
    if len(body) != 8 * roster.documents:
        raise malformed("a pack's list of sizes")
    numbers = array("I", body)
    return numbers[: roster.documents], numbers[roster.documents :]
