"""Gathers many segments' lists in one lexicon, so that a word is found in few reads."""

from collections.abc import Callable, Iterable, Iterator, Mapping

from prtkq_stream.segment.lexicon import Lexicon
from prtkq_stream.segment.parts import SEGMENT_BYTES, Pack, Part, shelves
from prtkq_stream.segment.reader import Segment, Shelf
from prtkq_stream.segment.stored import codec
from prtkq_stream.segment.stored.word_blocks import merge_words

LEXICON_BYTES = 32 * 2**20
"""A lexicon is made in memory, from others that together are of about this size."""
MOST_MERGED = 64
_FAN_IN = 8
_TOLERATED_DELETED_SHARE = 1 / 3

Shelves = Mapping[Lexicon, Mapping[int, Segment]]


def choose_lexicons(parts: Iterable[Part]) -> Shelves:
    """The lexicons to merge next, if any. Those of small packs are merged with their packs."""
    settled = [p for p in parts if not _is_small_pack(p) or _is_shared(p.segments[0].shelf)]
    chosen: dict[Lexicon, Mapping[int, Segment]] = {}
    size = 0
    for lexicon, slots in shelves(settled).items():
        live_bytes = sum(segment.shelf.size_bytes for segment in slots.values())
        if live_bytes < (1 - _TOLERATED_DELETED_SHARE) * lexicon.size_bytes:
            return {lexicon: slots}
        if live_bytes < LEXICON_BYTES // 2 and size < LEXICON_BYTES and len(chosen) < MOST_MERGED:
            chosen[lexicon] = slots
            size += live_bytes
    return chosen if len(chosen) >= _FAN_IN or size >= LEXICON_BYTES else {}


def merged_bodies(sources: Shelves) -> Iterator[dict[bytes, bytes]]:
    """The bodies of a lexicon for the sources' segments, whose slots follow `in_order`."""
    inputs, taken = [], 0
    for lexicon, slots in sources.items():
        inputs.append((lexicon.word_blocks(), {s: taken + n for n, s in enumerate(sorted(slots))}))
        taken += len(slots)
    return merge_words(inputs)


def in_order(sources: Shelves) -> list[Segment]:
    return [slots[slot] for slots in sources.values() for slot in sorted(slots)]


def write_merged(sources: Shelves, write: Callable[[dict[bytes, bytes]], None]) -> int:
    """Returns the new lexicon's size."""
    size = 0
    for bodies in merged_bodies(sources):
        blocks = codec.encode(bodies)
        write(blocks)
        size += sum(map(len, blocks.values()))
    return size


def move_to(lexicon: Lexicon, segments: list[Segment]) -> None:
    total = sum(segment.shelf.size_bytes for segment in segments)
    for slot, segment in enumerate(segments):
        share = -(-segment.shelf.size_bytes * lexicon.size_bytes // total)
        segment.shelf = Shelf(lexicon, slot, share)


def _is_small_pack(part: Part) -> bool:
    return isinstance(part, Pack) and part.roster.size_bytes < SEGMENT_BYTES // 2


def _is_shared(shelf: Shelf) -> bool:
    return shelf.size_bytes < shelf.lexicon.size_bytes
