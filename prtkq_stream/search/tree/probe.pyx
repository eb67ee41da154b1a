"""Measures one element, answer or not: what its bounds say, and what is exactly true of it."""

from libc.stdint cimport uint32_t

from prtkq_stream.search.tree.pi import PiScan
from prtkq_stream.segment.parts import Pack

from prtkq_stream.search.tree.bounds cimport (
    COMPUTED, MAX_KEYWORDS, OUTPUT, UNEXAMINED, Interval, answer_bounds,
)
from prtkq_stream.search.tree.distribution cimport Distribution
from prtkq_stream.search.ranking cimport tidy
from prtkq_stream.search.tree.scan cimport Computation, Scan, Verdict
from prtkq_stream.search.tree.spine cimport SpineScan


def probe(part, uint32_t tree, uint32_t node, query, timeout):
    """Each keyword's chance, and the numeric fields of an `Explanation`."""
    cdef Scan scan = PiScan(
        query.parsed, query.threshold, query.semantics == "slca", 1, timeout, False, False
    )
    cdef double present[MAX_KEYWORDS]
    cdef Verdict verdict = Verdict(Interval(0, 0), Interval(0, 0), Interval(0, 0), UNEXAMINED)
    cdef Computation computation = Computation(0, 0, 0, 0, 0, 0)
    cdef Distribution distribution
    cdef SpineScan spine = None if type(part) is Pack else SpineScan(scan, part, 0)
    cdef double exists
    cdef int row, keyword
    for keyword in range(scan.count):
        present[keyword] = 0
    scan.is_muted, scan.scale = True, 1
    if spine is not None and spine.spine.rows[tree].root == node:
        row = part.rows[tree].parent
        exists = spine.spine.rows[row].exists
        spine.decide(row, 0, &verdict)
        spine.compute(row, 0)
        computation = spine.states[row].computation
        for keyword in range(scan.count):
            present[keyword] = spine.present[row * scan.count + keyword]
    else:
        has_keywords = scan.load(part.segment, False, None) if spine is None else spine.enter(tree)
        segment = part.segment if spine is None else part.segments[part.rows[tree].slice]
        exists = scan.scale * segment.table().facts(node).exists
        if has_keywords and scan.enter(node, present) == scan.every:
            with nogil:
                scan.decide_tree(node, 0, &verdict)
                # Its own memo would do, but it has none if its bounds decided it.
                scan.forget()
                scan.compute_tree(node, 0, &distribution, &computation)
    if verdict.outcome == UNEXAMINED:
        verdict.bounds = answer_bounds(exists, verdict.full, verdict.taken)
    cdef double probability = exists * max(computation.full - computation.taken_below, 0.0)
    outcomes = {OUTPUT: "output", COMPUTED: "computed"}
    return [tidy(exists * present[keyword]) for keyword in range(scan.count)], {
        "exists": tidy(exists),
        "full": tidy(exists * computation.full),
        "taken": tidy(exists * computation.taken_below),
        "probability": tidy(probability),
        "lower": tidy(verdict.bounds.low),
        "upper": tidy(verdict.bounds.high),
        "outcome": outcomes.get(verdict.outcome, "pruned"),
        "is_answer": probability >= scan.bar,
    }
