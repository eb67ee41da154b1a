"""Measures one element, answer or not: what its bounds say, and what is exactly true of it."""

from libc.stdint cimport uint32_t
from libc.string cimport memset

from prtkq_stream.search.describe.answers import segment_of
from prtkq_stream.search.tree.pi import PiScan
from prtkq_stream.segment.parts import Pack

from prtkq_stream.search.clock cimport deadline_after
from prtkq_stream.search.lists.stage cimport DECODED, Request, Stage
from prtkq_stream.search.ranking cimport tidy
from prtkq_stream.search.tree.bounds cimport (
    COMPUTED, MAX_KEYWORDS, OUTPUT, UNEXAMINED, answer_bounds,
)
from prtkq_stream.search.tree.distribution cimport Distribution
from prtkq_stream.search.tree.scan cimport Computation, Scan, Verdict
from prtkq_stream.search.tree.spine cimport SpineScan


cdef struct Findings:
    double exists
    double present[MAX_KEYWORDS]
    Verdict verdict
    Computation computation


def probe(part, uint32_t tree, uint32_t node, query, timeout):
    """Each keyword's chance, and the numeric fields of an `Explanation`."""
    cdef Request request = Request((part,), query, deadline_after(timeout))
    cdef Scan scan = PiScan(request, query.threshold, query.semantics == "slca", 1, False, False)
    cdef SpineScan spine = None if type(part) is Pack else SpineScan(scan, part, 0)
    cdef Findings found
    memset(&found, 0, sizeof(found))  # which leaves the outcome UNEXAMINED
    scan.is_muted = True
    if spine is None:
        scan.scale = 1
        _probe_node(scan, part.segment, None, node, &found)
    elif part.rows[tree].root == node:
        _probe_spine(spine, part.rows[tree].parent, &found)
    else:
        scan.scale = spine.rows[tree].exists
        extras = spine.fragments.extras(spine.rows[tree].slice)
        _probe_node(scan, segment_of(part, tree), extras, node, &found)
    chances = [tidy(found.exists * found.present[keyword]) for keyword in range(scan.count)]
    return chances, _figures(&found, scan.bar)


cdef int _probe_spine(SpineScan spine, int row, Findings* found) except -1:
    cdef int count = spine.scan.count, keyword
    spine.decide(row, &found.verdict)
    spine.compute(row)
    found.exists, found.computation = spine.rows[row].exists, spine.states[row].computation
    for keyword in range(count):
        found.present[keyword] = spine.fragments.present[row * count + keyword]
    return 0


cdef int _probe_node(Scan scan, segment, list extras, uint32_t node, Findings* found) except -1:
    cdef Stage stage = Stage()
    cdef Distribution distribution
    stage.segment, scan.request.form = segment, DECODED
    found.exists = scan.scale * segment.table().exists(node)
    if scan.scale <= 1e-30 or not stage.find(scan.request, extras, False):
        return 0
    with nogil:
        scan.load(stage)
        if scan.enter(node, found.present) == scan.every:
            scan.decide_tree(node, 0, &found.verdict)
            # Its own memo would do, but it has none if its bounds decided it.
            scan.forget()
            scan.compute_tree(node, 0, &distribution, &found.computation)
    return 0


cdef dict _figures(Findings* found, double bar):
    cdef Verdict* verdict = &found.verdict
    cdef double full = found.computation.full, taken = found.computation.taken_below
    if verdict.outcome == UNEXAMINED:
        verdict.bounds = answer_bounds(found.exists, verdict.full, verdict.taken)
    cdef double probability = found.exists * max(full - taken, 0.0)
    return {
        "exists": tidy(found.exists),
        "full": tidy(found.exists * full),
        "taken": tidy(found.exists * taken),
        "probability": tidy(probability),
        "lower": tidy(verdict.bounds.low),
        "upper": tidy(verdict.bounds.high),
        "outcome": {OUTPUT: "output", COMPUTED: "computed"}.get(verdict.outcome, "pruned"),
        "is_answer": probability >= bar,
    }
