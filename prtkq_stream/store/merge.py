"""Keeps packs few and free of deleted documents.

Packs are sorted into tiers, each eight times the size of the last, and eight of a tier merge into
one. A document is thus rewritten a few times at most, and a query visits a few dozen small packs
at most. Merging joins node streams and indexes them anew.
"""

from collections.abc import Iterable, Sequence
from itertools import compress

from prtkq_stream.segment.blocks import build_segment
from prtkq_stream.segment.forest import Forest
from prtkq_stream.segment.parts import SEGMENT_BYTES, Pack, Part
from prtkq_stream.segment.roster import list_documents
from prtkq_stream.segment.stored.damage import malformed
from prtkq_stream.store.shelving import choose_lexicons
from prtkq_stream.store.store import Store

_FAN_IN = 8
_TIER_LIMITS = (SEGMENT_BYTES // 512, SEGMENT_BYTES // 64, SEGMENT_BYTES // 8, SEGMENT_BYTES // 2)
_TOLERATED_DELETED_SHARE = 1 / 3


def merge_once(store: Store) -> bool:
    """Merge some packs, or else some lexicons; false if neither is due."""
    if packs := choose_packs(store.parts):
        store.swap(packs, merge_packs(packs))
    elif lexicons := choose_lexicons(store.parts):
        store.reshelve(lexicons)
    else:
        return False
    return True


def choose_packs(parts: Iterable[Part]) -> list[Pack]:
    """The packs to merge next, if any."""
    tiers: list[list[Pack]] = [[] for _ in _TIER_LIMITS]
    for pack in (part for part in parts if isinstance(part, Pack)):
        if pack.live_bytes < (1 - _TOLERATED_DELETED_SHARE) * pack.roster.size_bytes:
            return [pack]
        for tier, limit in zip(tiers, _TIER_LIMITS, strict=True):
            if pack.live_bytes < limit:
                tier.append(pack)
                break
    for tier in tiers:
        chosen, size = [], 0
        for pack in tier:
            chosen.append(pack)
            size += pack.live_bytes
            if size >= SEGMENT_BYTES:
                return chosen
        if len(chosen) >= _FAN_IN:
            return chosen
    return []


def merge_packs(packs: Sequence[Pack]) -> Pack:
    structures: list[bytes] = []
    contents: list[bytes] = []
    ids: list[str] = []
    sizes: list[int] = []
    elements: list[int] = []
    for pack in packs:
        structure, content = pack.segment.node_stream()
        for start, end in _live_stretches(pack, structure):
            structures.append(structure[start[0] : end[0]])
            contents.append(content[start[1] : end[1]])
        is_live = [not gone for gone in pack.deleted]
        ids += compress(pack.ids, is_live)
        sizes += compress(pack.sizes, is_live)
        elements += compress(pack.elements, is_live)
    roster, documents = list_documents(ids, sizes, elements)
    segment = build_segment(b"".join(structures), b"".join(contents), documents)
    return Pack(segment, roster, bytes(len(ids)))


def _live_stretches(
    pack: Pack, structure: bytes
) -> Iterable[tuple[tuple[int, int], tuple[int, int]]]:
    """Where each run of live documents starts and ends, in the structure and in the content."""
    forest, marks = Forest(structure), pack.deleted + b"\1"
    if forest.tree_count != len(pack.deleted):
        raise malformed("a pack's count of documents")
    end = 0
    while (start := marks.find(0, end)) >= 0:
        end = marks.find(1, start)
        yield forest.start(start), forest.start(end)
