"""The words of an index."""

from collections import Counter
from collections.abc import Iterable, Iterator

from prtkq_stream.segment.parts import Part
from prtkq_stream.segment.postings import PostingList


def count_words(parts: Iterable[Part], prefix: bytes = b"") -> Iterator[tuple[bytes, int]]:
    """In order, each word with the prefix, and how many elements have it as their own.

    Deleted documents count until their pack is merged.
    """
    counts: Counter[bytes] = Counter()
    for segment in (segment for part in parts for segment in part.segments):
        for word, stored in segment.find_words(prefix, True):
            counts[word] += PostingList(segment.table(), stored).occurrence_count
    return iter(sorted(counts.items()))
