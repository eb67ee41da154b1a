"""Says why one element is, or is not, an answer."""

import math
import time
from dataclasses import replace

from prtkq_stream.errors import QueryError
from prtkq_stream.limits import TOLERANCE
from prtkq_stream.query import Query
from prtkq_stream.result import Explanation, KeywordChance
from prtkq_stream.search.deadline import Deadline
from prtkq_stream.search.describe.answers import Describer, segment_of
from prtkq_stream.search.describe.evidence import evidence_in
from prtkq_stream.search.describe.places import Place, find_element
from prtkq_stream.search.tree.engine import check_prefixes
from prtkq_stream.search.tree.probe import probe
from prtkq_stream.segment.parts import Part


def explain(
    parts: tuple[Part, ...], query: Query, document: str, element: str, timeout: float | None
) -> Explanation:
    if not isinstance(document, str) or not isinstance(element, str):
        raise QueryError("the document and the element to explain must be strings")
    deadline = math.inf if timeout is None else time.monotonic() + timeout
    allowed = Deadline(timeout)
    check_prefixes(parts, query, timeout)
    place = find_element(parts, document, element, allowed)
    chances, figures = probe(*place, query, deadline - time.monotonic())
    tag, exclusion = place.tag, _exclusion(place, query)
    figures["is_answer"] &= not exclusion
    keywords = [
        KeywordChance(keyword.text, chance, evidence_in(place, keyword, deadline).matches)
        for keyword, chance in zip(query.parsed, chances, strict=True)
    ]
    dewey, path = Describer().address(*place)
    facts = Explanation(
        document, dewey, path, tag, query.threshold, keywords=keywords, reason="", **figures
    )
    return replace(facts, reason=exclusion or _reason(facts, query))


def _exclusion(place: Place, query: Query) -> str:
    """What keeps an element from being an answer, whatever its probability."""
    if not place.is_ordinary:
        return f"<{place.tag}> only groups elements"
    if query.per not in (None, place.tag):
        return f"only elements named {query.per!r} are answers"
    if query.bbox:
        box = segment_of(place.part, place.tree).extra("shapes").box(place.node)
        if box is None:
            return "it has no box to touch the one asked for"
        xmin, ymin, xmax, ymax = query.bbox
        if box[0] > xmax or box[1] > ymax or box[2] < xmin or box[3] < ymin:
            return "its box does not touch the one asked for"
    return ""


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
