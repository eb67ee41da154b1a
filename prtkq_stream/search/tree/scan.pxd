from libc.stdint cimport uint8_t, uint32_t

from prtkq_stream.search.tree.bounds cimport MAX_KEYWORDS, Interval, Outcome
from prtkq_stream.search.tree.cursor cimport Cursor, node_at
from prtkq_stream.search.tree.distribution cimport Distribution
from prtkq_stream.search.ranking cimport Place, Ranking
from prtkq_stream.segment.buffer cimport Buffer
from prtkq_stream.segment.nodes cimport Node, NodeTable, child_towards
from prtkq_stream.segment.postings cimport ORDINARY_BRANCH, Branch
from prtkq_stream.segment.reader cimport Segment
from prtkq_stream.segment.records cimport ELEMENT


# Which full nodes take probability from their ancestors.
cdef enum Takers:
    ANSWERS  # quasi-SLCA
    ELEMENTS  # strict SLCA
    NOBODY  # for finding the highest threshold that has an answer


cdef struct Counts:
    size_t pruned
    size_t output
    size_t computed
    size_t estimated


# What bounds say of a node. Chances are conditional on its existing, except `bounds`.
cdef struct Verdict:
    Interval full
    Interval taken  # from its ancestors, by itself or by those below
    Interval bounds  # on its probability, before any computing
    Outcome outcome


# What computing a node gives, besides its distribution.
cdef struct Computation:
    double full
    double taken_below
    double taken  # from its ancestors
    double slack  # the most that skipped descendants can move `full` or `taken`, unconditionally
    size_t elements
    size_t skipped


cdef class Scan:
    cdef tuple keywords
    cdef int count
    cdef uint32_t every
    cdef double bar, raises_bar_by
    cdef Takers takers
    cdef bint bounds_only, is_exhaustive, is_muted
    cdef Ranking ranking
    cdef Counts counts
    cdef double deadline
    cdef uint32_t ticks
    cdef size_t work_with_gil
    cdef Buffer rooms

    # The segment at hand.
    cdef NodeTable table
    cdef list lists
    cdef const Node* nodes
    cdef const uint8_t* kinds
    cdef Cursor cursors[MAX_KEYWORDS]
    cdef size_t entry_count
    cdef bint has_deletions

    # The tree at hand.
    cdef Place place
    cdef double scale  # the chance that its surroundings exist

    cdef bint load(self, Segment segment, bint needs_all, list extras) except -1
    cdef int scan_pack(self, pack, uint32_t part) except -1
    cdef int scan_trees(self, const uint8_t* deleted, const char** ids) except -1 nogil
    cdef uint32_t enter(self, uint32_t node, double* present) noexcept nogil
    cdef int decide_tree(self, uint32_t root, int level, Verdict* verdict) except -1 nogil
    cdef int compute_tree(
        self, uint32_t root, int level, Distribution* distribution, Computation* computation
    ) except -1 nogil
    cdef void forget(self) noexcept nogil

    cdef double* room(self, int level) except NULL nogil
    cdef int check_deadline(self) except -1 nogil
    cdef int report(
        self, uint32_t node, double probability, Interval bounds, uint8_t flags
    ) except -1 nogil
    cdef int report_exact(self, uint32_t node, double probability) except -1 nogil
    cdef int judge(self, uint32_t node, double exists, Verdict* verdict) except -1 nogil
    cdef int settle(
        self, uint32_t node, double exists, const Computation* computation, Verdict* verdict
    ) except -1 nogil
    cdef int _estimate(
        self, uint32_t node, double exists, const Computation* computation, Verdict* verdict
    ) except -1 nogil


cdef inline int tick(Scan scan) except -1 nogil:
    scan.ticks += 1
    return 0 if scan.ticks & 1023 else scan.check_deadline()


cdef inline bint turn_to(Scan scan, const Cursor* cursor, Branch* child) noexcept nogil:
    """Move `child` on to its sibling that holds the cursor's entry; true if that is ordinary."""
    if cursor.branches[cursor.at].parent == child.parent:
        child[0] = cursor.branches[cursor.at]
        return cursor.flags[cursor.at] & ORDINARY_BRANCH
    child.node = child_towards(scan.nodes, child.parent, child.node, node_at(cursor))
    child.end = scan.nodes[child.node].end
    return scan.kinds[child.node] == ELEMENT


cdef inline bint takes(Scan scan, double probability) noexcept nogil:
    """Whether an ordinary node with this probability takes it from its ancestors."""
    return scan.takers == ELEMENTS or (scan.takers == ANSWERS and probability >= scan.bar)


cdef inline bint keeps_gil(Scan scan) noexcept nogil:
    """Whether to scan the segment at hand with the GIL, which is slow to get back once let go.

    It is let go whenever the work done with it would pass a few tenths of a millisecond.
    """
    scan.work_with_gil += scan.entry_count << (scan.count // 2)
    if scan.work_with_gil >= 30_000:
        scan.work_with_gil = 0
        return False
    return True
