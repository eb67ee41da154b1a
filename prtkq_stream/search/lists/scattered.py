"""Matches that only show when the fragments of a sliced document's element are taken together."""

import math
import time

from prtkq_stream.errors import DeadlineError
from prtkq_stream.keywords import Keyword, Phrase, Term
from prtkq_stream.search.lists.find import spelling_terms, words_at
from prtkq_stream.segment.parts import SlicedDocument, SpineRow
from prtkq_stream.segment.stored.names import WORD_COUNTS


def scattered_matches(
    document: SlicedDocument, keyword: Keyword, deadline: float = math.inf
) -> dict[int, tuple[int, ...]]:
    """By slice, the first fragments of the elements that match so.

    No fragment's root matches a whole keyword by itself, so all those are decided here.
    """
    phrases = [phrase for phrase in keyword.phrases if len(phrase) > 1 or keyword.whole]
    terms = {term for phrase in phrases for term in spelling_terms(phrase)}
    matches: dict[int, tuple[int, ...]] = {}
    for element, fragments in _worded_fragments(document).items() if phrases else ():
        if len(fragments) == 1 and not keyword.whole:
            continue
        words = _matching_words(document, fragments, terms, keyword.whole, deadline)
        for phrase in phrases if words else ():
            _check(deadline)
            if _matches(words, phrase, keyword.whole):
                first = document.rows[element + 1]
                matches[first.slice] = (*matches.get(first.slice, ()), first.root)
                break
    return matches


def _worded_fragments(document: SlicedDocument) -> dict[int, list[SpineRow]]:
    fragments: dict[int, list[SpineRow]] = {}
    for row in document.rows:
        if row.has_words:
            fragments.setdefault(row.parent, []).append(row)
    return fragments


def _matching_words(
    document: SlicedDocument,
    fragments: list[SpineRow],
    terms: set[Term],
    whole: bool,
    deadline: float,
) -> set[bytes]:
    """An element's words that match any term. With `whole`, none if it has others too."""
    words: set[bytes] = set()
    for row in fragments:
        _check(deadline)
        segment = document.segments[row.slice]
        here = words_at(segment, row.root, terms)
        if whole and len(here) < segment.column(WORD_COUNTS)[row.root]:
            return set()
        words |= here
    return words


def _matches(words: set[bytes], phrase: Phrase, whole: bool) -> bool:
    if not all(_covered(words, term) for term in phrase):
        return False
    return not whole or words == {w for t in spelling_terms(phrase) for w in _covered(words, t)}


def _covered(words: set[bytes], term: Term) -> set[bytes]:
    if term.is_prefix:
        return {word for word in words if word.startswith(term.word)}
    return words & {term.word}


def _check(deadline: float) -> None:
    if time.monotonic() >= deadline:
        raise DeadlineError("the query ran past its deadline")
