"""The one way into a search: filters the documents, and picks the kind of query."""

from contextlib import suppress
from dataclasses import replace

from prtkq_stream.errors import DeadlineError, QueryError
from prtkq_stream.keywords import parse_keyword
from prtkq_stream.limits import MIN_THRESHOLD
from prtkq_stream.query import Query
from prtkq_stream.result import Explanation, Result, WhyEmpty
from prtkq_stream.search.deadline import Deadline
from prtkq_stream.search.describe.places import find_root
from prtkq_stream.search.filters import passing
from prtkq_stream.search.tree import engine
from prtkq_stream.search.tree.explain import explain as explain_in_tree
from prtkq_stream.search.vocabulary import alternatives, lacks_a_word
from prtkq_stream.segment.parts import Pack, Part

Parts = tuple[Part, ...]


def search(parts: Parts, query: Query, timeout: float | None, max_bytes: int | None) -> Result:
    deadline = Deadline(timeout)
    is_filtered = bool(query.where or query.time)
    searched = passing(parts, query, deadline) if is_filtered else parts
    timeout = deadline.check() if is_filtered else timeout
    if query.near:
        from prtkq_stream.search.near.engine import search as search_near

        result = search_near(searched, query, timeout, max_bytes)
    else:
        result = engine.search(searched, query, timeout, max_bytes)
    if why := result.why_empty:
        if is_filtered:
            _blame_filters(why, parts, searched, query, deadline)
        with suppress(DeadlineError):  # the result stands without them
            _suggest(why, parts, query, deadline)
    elif query.near:
        with suppress(DeadlineError):
            result.warnings += _misspelt_absences(parts, query, deadline)
    result.stats.seconds = deadline.spent
    return result


def explain(
    parts: Parts, query: Query, document: str, element: str, timeout: float | None
) -> Explanation:
    deadline = Deadline(timeout)
    if query.near:
        from prtkq_stream.search.near.explain import explain as explain_near

        explanation = explain_near(parts, query, document, element, timeout)
    else:
        explanation = explain_in_tree(parts, query, document, element, timeout)
    if (query.where or query.time) and not _passes(parts, query, document, deadline):
        reason = "its document does not pass the filters"
        return replace(explanation, is_answer=False, outcome="pruned", reason=reason)
    return explanation


def _passes(parts: Parts, query: Query, document: str, deadline: Deadline) -> bool:
    part, tree, _ = find_root(parts, document)
    kept = passing([part], query, deadline)
    return any(not (isinstance(each, Pack) and each.deleted[tree]) for each in kept)


def _blame_filters(
    why: WhyEmpty, parts: Parts, searched: Parts, query: Query, deadline: Deadline
) -> None:
    """A keyword is missing only if the whole index lacks it."""
    hidden = [text for text in why.missing_keywords if _occurs(parts, text, query, deadline)]
    why.missing_keywords = [text for text in why.missing_keywords if text not in hidden]
    if not searched:
        why.reason = "no document passes the filters"
    elif hidden:
        why.reason = f"no document that passes the filters has {' or '.join(map(repr, hidden))}"


def _suggest(why: WhyEmpty, parts: Parts, query: Query, deadline: Deadline) -> None:
    for text in why.missing_keywords:
        if other := _suggestion(parts, text, query, deadline):
            why.suggestions[text] = other


def _misspelt_absences(parts: Parts, query: Query, deadline: Deadline) -> list[str]:
    """A misspelt `without` gives more answers, not none, so nothing else would show it."""
    return [
        f"no document has {text!r}, so its absence rules nothing out; try {other!r}"
        for text in query.without or ()
        if lacks_a_word(parts, parse_keyword(text), deadline)
        and (other := _suggestion(parts, text, query, deadline))
    ]


def _suggestion(parts: Parts, text: str, query: Query, deadline: Deadline) -> str | None:
    for other in alternatives(parts, parse_keyword(text, query.whole), deadline):
        with suppress(QueryError):  # a class's name need not be a valid keyword
            if _occurs(parts, other, query, deadline):
                return other
    return None


def _occurs(parts: Parts, keyword: str, query: Query, deadline: Deadline) -> bool:
    alone = Query([keyword], MIN_THRESHOLD, limit=1, whole=query.whole)
    why = engine.search(parts, alone, deadline.check()).why_empty
    return not (why and why.missing_keywords)
