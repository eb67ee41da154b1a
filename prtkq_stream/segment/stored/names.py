"""What the blocks of a segment, and of a lexicon, are called."""

OUTLINE = b"o"
PAGE = b"n"
PASSAGE = b"t"
ELEMENT_NAMES = b"e"
WORD_COUNTS = b"k"
IDS = b"i"
SIZES = b"s"
EXTRA = b"x"

DIRECTORY = b"z"  # written last, so it sorts last
WORDS = b"w"

COMPRESSED = (PASSAGE, ELEMENT_NAMES, WORD_COUNTS, SIZES)
"""The kinds that are not on a search's usual path."""


def passage(number: int) -> list[bytes]:
    """Its structure and its content. The smaller goes first, to share a block in RocksDB."""
    name = numbered(PASSAGE, number)
    return [name + b"a", name + b"b"]


def numbered(kind: bytes, number: int) -> bytes:
    return kind + number.to_bytes(4, "big")
