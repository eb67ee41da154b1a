"""Builds a segment from a node stream. The same stream always gives the same bodies."""

from collections.abc import Mapping
from typing import NamedTuple

from prtkq_stream.segment.cache import InMemory, Location
from prtkq_stream.segment.extras import EXTRAS
from prtkq_stream.segment.forest import Forest
from prtkq_stream.segment.inverter import invert
from prtkq_stream.segment.lexicon import Lexicon
from prtkq_stream.segment.reader import Layout, Segment, Shelf
from prtkq_stream.segment.stored import codec, names
from prtkq_stream.segment.stored.damage import malformed
from prtkq_stream.segment.stored.labels import write_names
from prtkq_stream.segment.stored.page_writer import write_pages
from prtkq_stream.segment.stored.passages import write_passages
from prtkq_stream.segment.stored.units import GRAIN, Units


class Bodies(NamedTuple):
    """What a node stream's blocks hold, by name."""

    segment: dict[bytes, bytes]
    lexicon: dict[bytes, bytes]
    node_count: int
    page_count: int
    extras: tuple[str, ...]


def derive_bodies(structure: bytes, content: bytes, grain: int) -> Bodies:
    try:
        return _derive_bodies(structure, content, grain)
    except UnicodeDecodeError:  # only of a stream that was stored: the parser gives UTF-8
        raise malformed("a text") from None


def _derive_bodies(structure: bytes, content: bytes, grain: int) -> Bodies:
    forest = Forest(structure)
    units = Units(forest, grain)
    lexicon, word_counts = invert(units, content)
    pages = write_pages(units)
    bodies = {
        names.OUTLINE: units.outline(),
        names.ELEMENT_NAMES: write_names(forest),
        names.WORD_COUNTS: word_counts,
        **{names.numbered(names.PAGE, number): page for number, page in enumerate(pages)},
        **write_passages(units, content),
    }
    extras = {name: body for name in EXTRAS if (body := EXTRAS[name].encode(structure, content))}
    bodies.update((names.EXTRA + name.encode(), body) for name, body in extras.items())
    return Bodies(bodies, lexicon, forest.count, len(pages), tuple(extras))


def build_segment(
    structure: bytes,
    content: bytes,
    documents: Mapping[bytes, bytes] | None = None,
    grain: int = GRAIN,
) -> Segment:
    """A segment that lives in memory. A pack's carries the bodies from `list_documents`."""
    bodies = derive_bodies(structure, content, grain)
    blocks = codec.encode({**bodies.segment, **(documents or {})})
    words = codec.encode(bodies.lexicon)
    lexicon = Lexicon(Location(InMemory(words)), _size(words))
    layout = Layout(_size(blocks), bodies.node_count, bodies.page_count, bodies.extras)
    return Segment(Location(InMemory(blocks)), layout, Shelf(lexicon, 0, lexicon.size_bytes))


def _size(blocks: Mapping[bytes, bytes]) -> int:
    return sum(map(len, blocks.values()))
