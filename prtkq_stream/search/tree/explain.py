"""Says why one element is, or is not, an answer."""

from dataclasses import replace

from prtkq_stream.errors import QueryError
from prtkq_stream.keywords import Keyword
from prtkq_stream.limits import TOLERANCE
from prtkq_stream.query import Query
from prtkq_stream.result import Explanation, KeywordChance, Match
from prtkq_stream.search.describe.answers import (
    Describer,
    likeliest_matches,
    match_excerpt,
    segment_of,
    subtrees,
)
from prtkq_stream.search.describe.places import Place, find_element
from prtkq_stream.search.lists.load import load_list, scattered_matches
from prtkq_stream.search.tree.engine import check_prefixes
from prtkq_stream.search.tree.probe import probe
from prtkq_stream.segment.parts import Pack, Part

_MATCHES_SHOWN = 3


def explain(
    parts: tuple[Part, ...], query: Query, document: str, element: str, timeout: float | None
) -> Explanation:
    if not isinstance(document, str) or not isinstance(element, str):
        raise QueryError("the document and the element to explain must be strings")
    check_prefixes(parts, query)
    place = find_element(parts, document, element)
    chances, figures = probe(*place, query, timeout)
    tag, is_ordinary = place.tag, place.is_ordinary
    figures["is_answer"] &= is_ordinary
    keywords = [
        KeywordChance(keyword.text, chance, _matches(place, keyword))
        for keyword, chance in zip(query.parsed, chances, strict=True)
    ]
    dewey, path = Describer().address(*place)
    facts = Explanation(
        document, dewey, path, tag, query.threshold, keywords=keywords, reason="", **figures
    )
    reason = _reason(facts, query) if is_ordinary else f"<{tag}> only groups elements"
    return replace(facts, reason=reason)


def _matches(place: Place, keyword: Keyword) -> list[Match]:
    part = place.part
    scattered = {} if isinstance(part, Pack) else scattered_matches(part, keyword)
    found = []
    for tree, node in subtrees(*place):
        segment = segment_of(part, tree)
        extra = () if isinstance(part, Pack) else scattered.get(part.rows[tree].slice, ())
        postings = load_list(segment, keyword, extra)
        tree_exists = Place(part, tree, node).tree_exists()
        found += [
            (-round(tree_exists * chance, 12), tree, match)
            for chance, match in likeliest_matches(segment, postings, node, _MATCHES_SHOWN)
        ]
    matches: dict[str, Match] = {}
    for negated, tree, match in sorted(found):
        dewey, path = Describer().address(part, tree, match)
        snippet = match_excerpt(segment_of(part, tree), match, keyword)
        matches.setdefault(dewey, Match(dewey, path, -negated, snippet))
        if len(matches) == _MATCHES_SHOWN:
            break
    return list(matches.values())


def _reason(facts: Explanation, query: Query) -> str:
    bar = facts.threshold - TOLERANCE
    weakest = min(facts.keywords, key=lambda keyword: keyword.probability)
    threshold = f"the threshold of {facts.threshold:g}"
    short = f"which is below {threshold}"
    if facts.is_answer:
        return f"its probability, {facts.probability:.6g}, reaches {threshold}"
    if facts.exists < bar:
        return f"it exists with probability {facts.exists:.6g}, {short}"
    if not weakest.matches:
        return f"nothing in it matches {weakest.keyword!r}"
    if weakest.probability < bar:
        return f"it holds {weakest.keyword!r} with probability {weakest.probability:.6g}, {short}"
    if facts.full < bar:
        return f"it holds all the keywords at once with probability {facts.full:.6g}, {short}"
    takers = "elements" if query.semantics == "slca" else "answers"
    return (
        f"{takers} inside it take {facts.taken:.6g} of its {facts.full:.6g}, "
        f"leaving {facts.probability:.6g}, {short}"
    )
