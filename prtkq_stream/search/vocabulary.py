"""What there is to ask for: an index's classes and words, and the like of one that it lacks."""

import heapq
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from difflib import get_close_matches
from itertools import chain, islice

from prtkq_stream.keywords import Keyword
from prtkq_stream.search.deadline import NO_DEADLINE, Deadline
from prtkq_stream.search.lists.vocabulary import count_words
from prtkq_stream.segment.parts import Pack, Part
from prtkq_stream.segment.stored.damage import malformed
from prtkq_stream.segment.words import index_words, query_words

_WORDS_COMPARED = 2_000
_LEAST_LIKENESS = 0.75
_LONGEST_MISSPELLING = 100


def commonest(parts: Sequence[Part], prefix: str, limit: int) -> list[tuple[str, int]]:
    """A class stands whole, in place of its words, and any of them may have the prefix."""
    *typed, start = query_words(prefix) or [""]
    stored, live = _classes(parts)
    in_classes: Counter[str] = Counter()
    counts: Counter[str] = Counter()
    for name, count in stored.items():
        words = set(index_words(name))
        in_classes.update(dict.fromkeys(words, count))
        if live[name] and words >= set(typed) and any(word.startswith(start) for word in words):
            counts[name] = live[name]

    def others() -> Iterator[tuple[str, int]]:
        for encoded, count in () if typed else count_words(parts, start.encode()):
            word = _text(encoded)
            if (count := count - in_classes.get(word, 0)) > 0:
                if word in counts:
                    counts[word] += count
                else:
                    yield word, count

    entries = chain(others(), counts.items())
    if limit:
        return heapq.nsmallest(limit, entries, _rank)
    return sorted(entries, key=_rank)


def alternatives(parts: Sequence[Part], keyword: Keyword, deadline: Deadline) -> Iterator[str]:
    """Keywords like one that occurs nowhere, the likeliest first. They may not occur either."""
    if len(keyword.phrases) > 1 or keyword.prefixes or len(keyword.text) > _LONGEST_MISSPELLING:
        return
    words = query_words(keyword.text)
    names = deadline.checking(_totals(parts, deadline))
    classes = {" ".join(query_words(name)): name for name in names}
    for spelling in _closest(" ".join(words), classes, 2, deadline):
        yield classes[spelling]
    if keyword.whole:
        spellings = deadline.checking(classes)
        yield from islice((classes[s] for s in spellings if set(words) <= set(s.split())), 2)
    if (mended := [_nearest(parts, word, deadline) for word in words]) != words:
        yield " ".join(mended)


def lacks_a_word(parts: Sequence[Part], keyword: Keyword, deadline: Deadline) -> bool:
    words = (word for word, _ in deadline.checking(keyword.terms))
    return any(next(_words(parts, word, deadline), None) != word.decode() for word in words)


def _words(parts: Sequence[Part], prefix: bytes, deadline: Deadline) -> Iterator[str]:
    return (_text(word) for word, _ in deadline.checking(count_words(parts, prefix)))


def _text(word: bytes) -> str:
    try:
        return word.decode()
    except UnicodeDecodeError:
        raise malformed("a word") from None


def _closest(text: str, others: Iterable[str], count: int, deadline: Deadline) -> list[str]:
    return get_close_matches(text, deadline.checking(others), count, _LEAST_LIKENESS)


def _rank(entry: tuple[str, int]) -> tuple[int, str]:
    return -entry[1], entry[0]


def _totals(parts: Iterable[Part], deadline: Deadline = NO_DEADLINE) -> Counter[str]:
    totals: Counter[str] = Counter()
    for segment in deadline.checking(segment for part in parts for segment in part.segments):
        totals.update(segment.extra("summary").classes)
    return totals


def _classes(parts: Sequence[Part]) -> tuple[Counter[str], Counter[str]]:
    """Objects by class: all that are stored, and those of documents not deleted."""
    stored = _totals(parts)
    live = stored.copy()
    for pack in (part for part in parts if stored and isinstance(part, Pack) and 1 in part.deleted):
        for name, trees in pack.segment.extra("facets").classes.items():
            numbers = array("I", trees)
            if max(numbers, default=0) >= len(pack.deleted):
                raise malformed("a segment's metadata")
            live[name] -= sum(map(pack.deleted.__getitem__, numbers))
    return stored, live


def _nearest(parts: Sequence[Part], word: str, deadline: Deadline) -> str:
    """Looks among the words that start alike, ever less so, until there are too many."""
    for length in dict.fromkeys(max(0, n) for n in (len(word) - 2, len(word) // 2, 1, 0)):
        known = list(islice(_words(parts, word[:length].encode(), deadline), _WORDS_COMPARED))
        if close := _closest(word, known, 1, deadline):
            return close[0]
        if len(known) == _WORDS_COMPARED:
            break
    return word
