"""Runs a query over the parts of an index."""

from libc.stdint cimport uint32_t

from time import perf_counter

from prtkq_stream.limits import MIN_THRESHOLD
from prtkq_stream.result import Result, Stats, WhyEmpty
from prtkq_stream.search.tree.baseline import BaselineScan
from prtkq_stream.search.lists.load import check_prefix
from prtkq_stream.search.tree.pi import PiScan
from prtkq_stream.segment.parts import Pack

from prtkq_stream.search.describe.answers cimport Describer
from prtkq_stream.search.ranking cimport Hit
from prtkq_stream.search.tree.scan cimport ELEMENTS, NOBODY, Scan
from prtkq_stream.search.tree.spine cimport SpineScan

# How far an answer lifts the threshold of a scan that is after only the best one, or any one.
cdef double PAST_A_TIE = 1e-11, PAST_EVERYTHING = 2


def search(tuple parts not None, query, timeout=None):
    started = perf_counter()
    check_prefixes(parts, query)
    cdef Scan scan = _scan_for(query, query.limit, timeout)
    _run(scan, parts)
    answers = _describe(scan, parts)
    why_empty = None if answers else _why_empty(parts, scan)
    return Result(scan.ranking.total, answers, _stats(scan, started), why_empty)


def search_each(part, query):
    """A result for each of a part's documents that has answers, by tree."""
    started = perf_counter()
    cdef Scan scan = _scan_for(query, 0, None)
    _run(scan, (part,))
    cdef Hit* hits = scan.ranking.sort()
    cdef Describer describer = Describer(scan.keywords)
    cdef dict results = {}
    cdef size_t index
    for index in range(scan.ranking.count):
        tree = hits[index].place.tree if type(part) is Pack else 0
        if tree not in results:
            results[tree] = Result(0, [], _stats(scan, started))
        result = results[tree]
        result.total += 1
        if result.total <= query.limit or not query.limit:
            result.answers.append(describer.answer(part, &hits[index]))
    return results


cpdef check_prefixes(tuple parts, query):
    for keyword in query.parsed:
        for prefix in keyword.prefixes:
            check_prefix(parts, prefix)


cdef Scan _scan_for(query, limit, timeout):
    is_strict = query.semantics == "slca"
    if query.algorithm == "baseline":
        return BaselineScan(query.parsed, query.threshold, is_strict, limit, timeout)
    return PiScan(
        query.parsed, query.threshold, is_strict, limit, timeout, query.bounds_only,
        query.algorithm == "approximate",
    )


cdef int _run(Scan scan, tuple parts) except -1:
    cdef uint32_t number
    for number in range(len(parts)):
        if scan.bar > 1:
            break
        part = parts[number]
        if type(part) is Pack:
            scan.scan_pack(part, number)
        else:
            SpineScan(scan, part, number).run()
    return 0


cdef list _describe(Scan scan, tuple parts):
    cdef Hit* hits = scan.ranking.sort()
    cdef Py_ssize_t count = scan.ranking.count, index
    cdef Describer describer = Describer(scan.keywords)
    cdef list answers = [None] * count
    # Segment by segment, so that an index larger than the cache is read only once.
    for _, _, index in sorted([(hits[n].place.part, hits[n].place.tree, n) for n in range(count)]):
        scan.check_deadline()
        answers[index] = describer.answer(parts[hits[index].place.part], &hits[index])
    return answers


cdef object _stats(Scan scan, double started):
    return Stats(
        scan.counts.pruned,
        scan.counts.output,
        scan.counts.computed,
        perf_counter() - started,
        scan.counts.estimated,
    )


cdef object _why_empty(tuple parts, Scan failed):
    best = _best_probability(parts, failed)
    if best is not None:
        return WhyEmpty([], best)
    missing = [keyword.text for keyword in failed.keywords if not _occurs(parts, keyword, failed)]
    return WhyEmpty(missing, None)


cdef object _best_probability(tuple parts, Scan failed):
    """The highest threshold at which the keywords have an answer.

    At that threshold nothing below the best element is an answer, so nothing takes from it.
    """
    cdef Scan scan = PiScan(failed.keywords, MIN_THRESHOLD, False, 1, None, False, False)
    scan.takers = ELEMENTS if failed.takers == ELEMENTS else NOBODY
    scan.deadline, scan.raises_bar_by = failed.deadline, PAST_A_TIE
    _run(scan, parts)
    return scan.ranking.sort().probability if scan.ranking.total else None


cdef bint _occurs(tuple parts, keyword, Scan failed) except -1:
    cdef Scan scan = PiScan((keyword,), MIN_THRESHOLD, False, 1, None, False, False)
    scan.takers, scan.bar = NOBODY, 1e-30
    scan.deadline, scan.raises_bar_by = failed.deadline, PAST_EVERYTHING
    _run(scan, parts)
    return scan.ranking.total > 0
