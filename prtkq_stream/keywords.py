"""The syntax of a keyword: `cargo truck` (all on one element), `ship|boat`, `build*`."""

import re
from functools import lru_cache
from typing import NamedTuple

from prtkq_stream.errors import QueryError
from prtkq_stream.segment.words import query_words

_LONGEST_KEPT = 200
_UNDECODED = re.compile("[\ud800-\udfff\ufffd]")
_MISPLACED_STAR = re.compile(r"(^|[\x00-/:-@\[-`{-\x7f])\*|\*\w")


class Term(NamedTuple):
    word: bytes
    is_prefix: bool


Phrase = tuple[Term, ...]


class Keyword(NamedTuple):
    """An element matches if its own words include every term of some phrase."""

    text: str
    key: str
    """Equal for keywords that differ only in spelling."""
    phrases: tuple[Phrase, ...]
    terms: tuple[Term, ...]
    prefixes: tuple[bytes, ...]
    whole: bool = False
    """Then each of the element's own words must also match a term of that phrase."""


def parse_keyword(text: str, whole: bool = False) -> Keyword:
    return (_parse_and_keep if len(text) <= _LONGEST_KEPT else _parse)(text, whole)


def _parse(text: str, whole: bool) -> Keyword:
    if _UNDECODED.search(text):
        raise QueryError(f"the keyword {text[:80]!a} is not valid text; check its encoding")
    phrases = tuple(sorted({_parse_phrase(phrase, text) for phrase in text.split("|")}))
    key = "|".join(
        " ".join(term.word.decode() + "*" * term.is_prefix for term in phrase) for phrase in phrases
    )
    terms = tuple(sorted({term for phrase in phrases for term in phrase}))
    prefixes = tuple(term.word for term in terms if term.is_prefix)
    return Keyword(text, "=" * whole + key, phrases, terms, prefixes, whole)


_parse_and_keep = lru_cache(maxsize=1024)(_parse)


def _parse_phrase(phrase: str, keyword: str) -> Phrase:
    *prefixed, rest = [query_words(piece) for piece in phrase.split("*")]
    if _MISPLACED_STAR.search(phrase) or not all(prefixed):
        raise QueryError(f"in the keyword {keyword[:80]!r}, * may only end a word, as in build*")
    terms = {Term(word.encode(), False) for word in rest}
    for *whole_words, prefix in prefixed:
        terms.update(Term(word.encode(), False) for word in whole_words)
        terms.add(Term(prefix.encode(), True))
    if not terms:
        subject = "an alternative in the keyword" if "|" in keyword else "the keyword"
        raise QueryError(f"{subject} {keyword[:80]!r} has no letters or digits")
    return tuple(sorted(terms))
