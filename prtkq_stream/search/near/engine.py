"""Runs a near query over the parts of an index."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import groupby
from operator import itemgetter
from time import monotonic

from prtkq_stream.errors import ReplySizeError
from prtkq_stream.limits import MAX_ALERT_BYTES, MIN_THRESHOLD, TOLERANCE
from prtkq_stream.query import Near, Query
from prtkq_stream.result import ANSWER_BYTES, Answer, Result, Stats, WhyEmpty, affordable_limit
from prtkq_stream.search.deadline import Deadline
from prtkq_stream.search.describe.places import Place
from prtkq_stream.search.lists import vocabulary
from prtkq_stream.search.lists.presence import missing_keywords
from prtkq_stream.search.near.crowds import CrowdError
from prtkq_stream.search.near.doubts import NOT_SEARCHED, warnings_about
from prtkq_stream.search.near.evidence import Witness
from prtkq_stream.search.near.scan import Scan
from prtkq_stream.segment.parts import Pack, Part

Parts = tuple[Part, ...]
_Hit = tuple[int, int, int, int]


def search(parts: Parts, query: Query, timeout: float | None, max_bytes: int | None) -> Result:
    started, deadline = monotonic(), deadline_after(timeout)
    check_prefixes(parts, near_of(query), timeout)
    scan = _run(Scan(query, affordable_limit(query.limit, max_bytes), deadline), parts)
    if (
        max_bytes is not None
        and min(scan.total, query.limit or math.inf) * ANSWER_BYTES > max_bytes
    ):
        raise ReplySizeError(max_bytes)
    ranked, size = {}, 0
    for rank, answer in _describe(scan, scan.hits(), parts, query, deadline):
        ranked[rank] = answer
        if max_bytes is not None and (size := size + answer.rough_size()) > max_bytes:
            raise ReplySizeError(max_bytes)
    why_empty = None if ranked else _why_empty(parts, query, scan, deadline)
    answers = [ranked[rank] for rank in range(len(ranked))]
    return Result(
        scan.total, answers, _stats(scan, started), why_empty, warnings_about(scan.doubts)
    )


def search_each(part: Part, query: Query) -> dict[int, Result]:
    """By tree, a result for each of a part's documents that has answers or warnings."""
    crowded: dict[int, Result] = {}
    while True:
        try:
            return _search_each(part, query) | crowded
        except CrowdError as error:
            crowded[error.tree] = Result(0, [], Stats(), warnings=[str(error)])
            if not isinstance(part, Pack):
                return crowded
            part = part.without([error.tree])


def near_of(query: Query) -> Near:
    assert query.near
    return query.near


def deadline_after(timeout: float | None) -> float:
    return math.inf if timeout is None else monotonic() + timeout


def check_prefixes(parts: Parts, near: Near, timeout: float | None) -> None:
    keywords = (near.subject, *(keyword for keyword, _ in near.wanted), *near.unwanted)
    prefixes = {prefix for keyword in keywords for prefix in keyword.prefixes}
    if prefixes:
        vocabulary.check_prefixes(parts, sorted(prefixes), Deadline(timeout))


def _search_each(part: Part, query: Query) -> dict[int, Result]:
    started = monotonic()
    scan = _run(Scan(query, 0, math.inf), (part,))
    results: dict[int, Result] = {}
    for tree, group in groupby(scan.hits(), lambda hit: hit[1] if isinstance(part, Pack) else 0):
        hits = sorted(group, key=itemgetter(3))
        described = _describe(scan, hits[: query.limit or None], (part,), query, math.inf)
        answers = _for_one_alert(answer for _, answer in described)
        results[tree] = Result(len(hits), answers, _stats(scan, started))
    for doubt, _, trees in scan.doubts:
        for tree in trees:
            result = results.setdefault(tree, Result(0, [], _stats(scan, started)))
            result.warnings += warnings_about([(doubt, part, [tree])])
    return results


def _for_one_alert(answers: Iterable[Answer]) -> list[Answer]:
    kept, size = [], 0
    for answer in answers:
        kept.append(answer)
        if (size := size + answer.rough_size()) >= MAX_ALERT_BYTES:
            break
    return kept


def _run(scan: Scan, parts: Parts) -> Scan:
    for number, part in enumerate(parts):
        scan.run(part, number)
    return scan


def _describe(
    scan: Scan, hits: Iterable[_Hit], parts: Parts, query: Query, deadline: float
) -> Iterator[tuple[int, Answer]]:
    """Each hit's rank and answer."""
    for number, group in groupby(hits, itemgetter(0)):
        part = parts[number]
        witness = Witness(part, near_of(query), deadline) if query.evidence else None
        for _, tree, node, rank in group:
            answer = scan.answer(part, rank)
            if witness:
                answer.evidence = witness.evidence(Place(part, tree, node))
            yield rank, answer


def _stats(scan: Scan, started: float) -> Stats:
    return Stats(scan.pruned, scan.output, scan.computed, monotonic() - started)


def _why_empty(parts: Parts, query: Query, failed: Scan, deadline: float) -> WhyEmpty:
    near = near_of(query)
    if missing := missing_keywords(parts, query.parsed, deadline):
        return WhyEmpty(missing, None)
    subject = repr(near.subject.text)
    if not failed.pruned + failed.computed:
        shape = "a shape that touches the box" if query.bbox else "a shape (m:polygon or m:bbox)"
        return WhyEmpty([], None, reason=f"no element that has {subject} has {shape}")
    scan = Scan(query, 1, deadline)
    scan.seek_the_best(failed)
    with suppress(CrowdError):  # then a threshold that surely gives an answer must do
        _run(scan, parts)
    if scan.best >= MIN_THRESHOLD - TOLERANCE:
        return WhyEmpty([], round(scan.best, 12))
    if any(doubt.so == NOT_SEARCHED for doubt, *_ in failed.doubts):
        return WhyEmpty(
            [], None, reason="documents that have the keywords have no scale for metres"
        )
    reason = f"no {subject} has the neighbours asked for within {query.within}"
    return WhyEmpty([], None, reason=f"{reason}, with a chance of {MIN_THRESHOLD:g} or more")
