"""Finds a keyword's posting list in a segment, deriving one where it is not a single word."""

from collections.abc import Iterable, Iterator
from itertools import islice

from prtkq_stream.errors import QueryError
from prtkq_stream.keywords import Keyword, Phrase, Term
from prtkq_stream.limits import MAX_PREFIX_WORDS
from prtkq_stream.search.lists.phrases import matching_nodes
from prtkq_stream.segment.parts import Part, SlicedDocument
from prtkq_stream.segment.postings import PostingList
from prtkq_stream.segment.reader import Segment


def load_list(
    segment: Segment, keyword: Keyword, extra: tuple[int, ...] = ()
) -> PostingList | bool:
    """The list, with `extra` nodes counted as matches; False if empty, as None is a cache miss."""
    key = (keyword.key, extra) if extra else keyword.key
    postings: PostingList | bool | None = segment.recall(key)
    if postings is None:
        is_word = len(keyword.terms) == 1 and not keyword.prefixes
        postings = _stored(segment, keyword) if is_word else _derived(segment, keyword, extra)
        size = postings.size_bytes if isinstance(postings, PostingList) else 0
        segment.remember(key, postings, size + len(keyword.key))
    return postings


def _stored(segment: Segment, keyword: Keyword) -> PostingList | bool:
    for _, stored in segment.find_words(*keyword.terms[0]):
        return PostingList(segment.table(), stored)
    return False


def _derived(segment: Segment, keyword: Keyword, extra: tuple[int, ...]) -> PostingList | bool:
    phrases = [_postings_by_term(segment, phrase) for phrase in keyword.phrases]
    if not extra and not any(phrases):
        return False
    nodes = matching_nodes(segment.table(), phrases, extra)
    return PostingList.of_nodes(segment.table(), nodes) if nodes else False


def _postings_by_term(segment: Segment, phrase: Phrase) -> list[list[bytes]]:
    """For each term the stored postings of its words; nothing at all if a term has none."""
    terms = []
    for term in phrase:
        terms.append([stored for _, stored in segment.find_words(*term)])
        if not terms[-1]:
            return []
    return terms


def check_prefix(parts: Iterable[Part], prefix: bytes) -> None:
    words: set[bytes] = set()
    for segment in (segment for part in parts for segment in part.segments):
        expansion: list[bytes] | None = segment.recall(("prefix", prefix))
        if expansion is None:
            found = islice(segment.find_words(prefix, True), MAX_PREFIX_WORDS + 1)
            expansion = [word for word, _ in found]
            segment.remember(("prefix", prefix), expansion, 60 * len(expansion) + len(prefix))
        words.update(expansion)
        if len(words) > MAX_PREFIX_WORDS:
            raise QueryError(
                f"the prefix {prefix.decode()}* matches more than the limit of "
                f"{MAX_PREFIX_WORDS:,} words; make it longer"
            )


def scattered_matches(document: SlicedDocument, keyword: Keyword) -> dict[int, tuple[int, ...]]:
    """By slice, the first fragments of elements that match only with all their fragments' words."""
    matches: dict[int, tuple[int, ...]] = {}
    phrases = [phrase for phrase in keyword.phrases if len(phrase) > 1]
    for element, fragments in _scattered_elements(document) if phrases else ():
        if any(all(_has(document, fragments, term) for term in phrase) for phrase in phrases):
            first = document.rows[element + 1]
            matches[first.slice] = (*matches.get(first.slice, ()), first.root)
    return matches


def _scattered_elements(document: SlicedDocument) -> Iterator[tuple[int, list[int]]]:
    fragments: dict[int, list[int]] = {}
    for number, row in enumerate(document.rows):
        if row.has_words:
            fragments.setdefault(row.parent, []).append(number)
    return ((element, rows) for element, rows in fragments.items() if len(rows) > 1)


def _has(document: SlicedDocument, fragments: Iterable[int], term: Term) -> bool:
    for row in (document.rows[number] for number in fragments):
        segment = document.segments[row.slice]
        nodes = matching_nodes(segment.table(), [_postings_by_term(segment, (term,))], ())
        if row.root in memoryview(nodes).cast("I"):
            return True
    return False
