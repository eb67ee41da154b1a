"""The words of an index."""

import heapq
from collections.abc import Iterable, Iterator
from itertools import groupby, islice
from operator import itemgetter

from prtkq_stream.errors import QueryError
from prtkq_stream.limits import MAX_PREFIX_WORDS
from prtkq_stream.search.deadline import Deadline
from prtkq_stream.segment.parts import Part, shelves


def count_words(parts: Iterable[Part], prefix: bytes = b"") -> Iterator[tuple[bytes, int]]:
    """In order, each word with the prefix, and how many elements have it as their own.

    Deleted documents count until their pack is merged.
    """
    counts = [lexicon.count_words(prefix, slots) for lexicon, slots in shelves(parts).items()]
    for word, found in groupby(heapq.merge(*counts), itemgetter(0)):
        yield word, sum(count for _, count in found)


def check_prefixes(parts: Iterable[Part], prefixes: Iterable[bytes], deadline: Deadline) -> None:
    lexicons = shelves(parts)
    for prefix in prefixes:
        words: set[bytes] = set()
        for lexicon, slots in lexicons.items():
            deadline.check()
            key = ("words", prefix, *slots)
            if (found := lexicon.recall(key)) is None:
                counts = islice(lexicon.count_words(prefix, slots), MAX_PREFIX_WORDS + 1)
                found = [word for word, _ in counts]
                lexicon.remember(key, found, sum(60 + len(word) for word in [prefix, *found]))
            words.update(found)
            if len(words) > MAX_PREFIX_WORDS:
                raise QueryError(
                    f"the prefix {prefix.decode()}* matches more than the limit of "
                    f"{MAX_PREFIX_WORDS:,} words; make it longer"
                )
