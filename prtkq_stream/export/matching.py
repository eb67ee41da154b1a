"""Finds a query's keywords in text, so that they can stand out."""

import re
from collections.abc import Iterator
from functools import lru_cache

from prtkq_stream.keywords import Keyword, Term
from prtkq_stream.query import Query
from prtkq_stream.segment.words import index_words, query_words

# Spaces and ASCII punctuation: the marks that belong to letters must stay with them.
_GAPS = re.compile(r"([\s!-/:-@\[-`{-~]+)")


class Matcher:
    def __init__(self, query: Query) -> None:
        self.query = query
        unwanted = query.near.unwanted if query.near else ()
        self.keywords = list({k.key: k for k in (*query.parsed, *unwanted)}.values())
        """A keyword's place here chooses its colour."""
        self.unwanted = {keyword.key for keyword in unwanted}
        self.keyword_of = lru_cache(maxsize=4096)(self._keyword_of)

    def spans(self, text: str) -> Iterator[tuple[str, bool]]:
        """All of the text, in pieces, each with whether it is a word of some keyword."""
        terms = [term for keyword in self.keywords for term in keyword.terms]
        plain = ""
        for piece in _GAPS.split(text):
            words = index_words(piece)
            if any(_matches(term, word) for term in terms for word in words):
                yield from ((plain, False), (piece, True)) if plain else ((piece, True),)
                plain = ""
            else:
                plain += piece
        if plain:
            yield plain, False

    def _keyword_of(self, text: str) -> int | None:
        """The place of the first keyword that an element with this text has."""
        return next(
            (n for n, keyword in enumerate(self.keywords) if has_keyword(text, keyword)), None
        )


def has_keyword(text: str, keyword: Keyword) -> bool:
    """Whether an element with this as its own text has the keyword."""
    words, needed = index_words(text), query_words(text) if keyword.whole else ()
    return any(
        all(any(_matches(term, word) for word in words) for term in phrase)
        and all(any(_matches(term, word) for term in phrase) for word in needed)
        for phrase in keyword.phrases
    )


def _matches(term: Term, word: str) -> bool:
    return word.encode().startswith(term.word) if term.is_prefix else word.encode() == term.word
