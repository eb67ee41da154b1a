"""Runs a query over the parts of an index."""

from libc.math cimport INFINITY
from libc.stdint cimport uint32_t

from prtkq_stream.errors import ReplySizeError
from prtkq_stream.limits import MAX_ALERT_BYTES, MIN_THRESHOLD
from prtkq_stream.result import ANSWER_BYTES, Result, Stats, WhyEmpty, affordable_limit
from prtkq_stream.search.deadline import Deadline
from prtkq_stream.search.describe.evidence import evidence_in
from prtkq_stream.search.describe.places import Place
from prtkq_stream.search.lists import vocabulary
from prtkq_stream.search.lists.presence import missing_keywords
from prtkq_stream.search.tree.baseline import BaselineScan
from prtkq_stream.search.tree.pi import PiScan
from prtkq_stream.segment.parts import Pack

from prtkq_stream.search.clock cimport deadline_after, give_way, now
from prtkq_stream.search.describe.answers cimport Describer
from prtkq_stream.search.lists.stage cimport Request
from prtkq_stream.search.ranking cimport Hit
from prtkq_stream.search.tree.jobs cimport pack_job, run_jobs
from prtkq_stream.search.tree.scan cimport ELEMENTS, NOBODY, Scan
from prtkq_stream.search.tree.spine cimport SpineScan

cdef object PackType = Pack
# How far an answer lifts the threshold of a scan that is after only the best one.
cdef double PAST_A_TIE = 1e-11
cdef double SECONDS_BETWEEN_PAUSES = 0.001


def search(tuple parts not None, query, timeout=None, max_bytes=None):
    cdef double started = now()
    cdef Request request = Request(parts, query, deadline_after(timeout))
    if request.has_phrases:
        check_prefixes(parts, query, timeout)
    cdef Scan scan = _scan_for(request, query, affordable_limit(query.limit, max_bytes))
    _run(scan)
    answers = _describe(scan, query, max_bytes)
    why_empty = None if answers else _why_empty(scan, query)
    return Result(scan.ranking.total, answers, _stats(scan, started), why_empty)


def search_each(part, query):
    """A result for each of a part's documents that has answers, by tree."""
    cdef double started = now()
    cdef Scan scan = _scan_for(Request((part,), query, INFINITY), query, 0)
    _run(scan)
    cdef Hit* hits = scan.ranking.sort_freely()
    cdef Describer describer = Describer(query.parsed)
    cdef dict results = {}, sizes = {}
    cdef size_t index
    for index in range(scan.ranking.count):
        tree = hits[index].place.tree if type(part) is PackType else 0
        if tree not in results:
            results[tree], sizes[tree] = Result(0, [], _stats(scan, started)), 0
        result = results[tree]
        result.total += 1
        if (result.total <= query.limit or not query.limit) and sizes[tree] < MAX_ALERT_BYTES:
            result.answers.append(_answer(describer, part, &hits[index], query.evidence))
            sizes[tree] += result.answers[-1].rough_size()
    return results


def check_prefixes(tuple parts, query, timeout):
    prefixes = sorted({prefix for keyword in query.parsed for prefix in keyword.prefixes})
    if prefixes:
        vocabulary.check_prefixes(parts, prefixes, Deadline(timeout))


cdef Scan _scan_for(Request request, query, limit):
    cdef bint is_strict = query.semantics == "slca"
    algorithm = query.algorithm
    if algorithm == "baseline":
        return BaselineScan(request, query.threshold, is_strict, limit)
    return PiScan(
        request, query.threshold, is_strict, limit, query.bounds_only, algorithm == "approximate"
    )


cdef int _run(Scan scan) except -1:
    cdef list jobs = []
    cdef uint32_t number
    for number, part in enumerate(scan.request.parts):
        if type(part) is PackType:
            jobs.append(pack_job(part, number))
        else:
            SpineScan(scan, part, number).run()
    return run_jobs(scan, jobs) if jobs else 0


cdef list _describe(Scan scan, query, max_bytes):
    cdef Hit* hits = scan.ranking.sort_freely()
    cdef Py_ssize_t count = scan.ranking.count, index, size = 0
    if max_bytes is not None and count * ANSWER_BYTES > max_bytes:
        raise ReplySizeError(max_bytes)
    cdef Describer describer = Describer(scan.request.keywords, scan.deadline)
    cdef bint with_evidence = query.evidence
    cdef double paused = now()
    cdef list answers = [None] * count
    for index in scan.ranking.in_index_order():
        if now() > min(paused + SECONDS_BETWEEN_PAUSES, scan.deadline):
            give_way(scan.deadline)
            paused = now()
        part = scan.request.parts[hits[index].place.part]
        answers[index] = _answer(describer, part, &hits[index], with_evidence)
        if max_bytes is not None:
            size += answers[index].rough_size()
            if size > max_bytes:
                raise ReplySizeError(max_bytes)
    return answers


cdef object _answer(Describer describer, part, const Hit* hit, bint with_evidence):
    answer = describer.answer(part, hit)
    if with_evidence:
        place = Place(part, hit.place.tree, hit.place.node)
        answer.evidence = [
            evidence_in(place, keyword, describer.deadline) for keyword in describer.keywords
        ]
    return answer


cdef object _stats(Scan scan, double started):
    return Stats(
        scan.counts.pruned,
        scan.counts.output,
        scan.counts.computed,
        now() - started,
        scan.counts.estimated,
    )


cdef object _why_empty(Scan failed, query):
    cdef Request request = failed.request
    missing = missing_keywords(request.parts, request.keywords, request.deadline)
    best = None if missing else _best_probability(failed)
    if request.has_box and best is not None and not _has_answers(request, query, best):
        best = None  # an element outside the box takes it all
    if missing or best is not None or (request.name is None and not request.has_box):
        return WhyEmpty(missing, best)
    kind = "answer" if request.name is None else f"element named {request.name!r}"
    place = " touches the box" if request.has_box else " holds every keyword"
    return WhyEmpty([], None, reason=f"each keyword occurs, but no {kind}{place}")


cdef object _best_probability(Scan failed):
    """The highest threshold at which the keywords have an answer.

    At that threshold nothing below the best element is an answer, so nothing takes from it.
    """
    cdef Scan scan = PiScan(failed.request, MIN_THRESHOLD, False, 1, False, False)
    scan.takers = ELEMENTS if failed.takers == ELEMENTS else NOBODY
    scan.stops_at_elements = scan.takers == NOBODY and not failed.request.has_box
    scan.raises_bar_by = PAST_A_TIE
    _run(scan)
    return scan.ranking.sort().probability if scan.ranking.total else None


cdef bint _has_answers(Request request, query, double threshold) except -1:
    cdef Scan scan = PiScan(request, threshold, query.semantics == "slca", 1, True, False)
    _run(scan)
    return scan.ranking.total > 0
