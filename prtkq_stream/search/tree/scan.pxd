from libc.stdint cimport uint8_t, uint32_t

from prtkq_stream.search.clock cimport check_clock
from prtkq_stream.search.lists.projection cimport Projection
from prtkq_stream.search.lists.stage cimport Request, Stage
from prtkq_stream.search.ranking cimport Place, Ranking
from prtkq_stream.search.tree.bounds cimport MAX_KEYWORDS, Interval, Outcome
from prtkq_stream.search.tree.cursor cimport Cursor, node_at
from prtkq_stream.search.tree.distribution cimport Distribution
from prtkq_stream.search.tree.sieve cimport Sieve
from prtkq_stream.segment.buffer cimport Buffer
from prtkq_stream.segment.nodes cimport Node, NodeTable, child_towards, seek
from prtkq_stream.segment.postings cimport ORDINARY_BRANCH, Branch
from prtkq_stream.segment.records cimport ELEMENT


# Which full nodes take probability from their ancestors.
cdef enum Takers:
    ANSWERS  # quasi-SLCA
    ELEMENTS  # strict SLCA
    NOBODY  # for `per`, and for finding the highest threshold that has an answer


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


# The pack at hand. Its objects are held by the job that scans it.
cdef struct Documents:
    const uint8_t* deleted  # by tree
    bint has_deletions  # among the trees of the table at hand
    const char* least_id
    void* ids  # PagedIds; NULL in a sliced document
    void* segment


cdef class Scan:
    cdef Request request
    cdef int count
    cdef uint32_t every
    cdef double bar, raises_bar_by
    cdef Takers takers
    cdef bint bounds_only, is_exhaustive, is_muted
    cdef bint stops_at_elements  # nothing below an element is looked at
    cdef Ranking ranking
    cdef list held  # what the ranking's ids point into
    cdef Counts counts
    cdef double deadline
    cdef uint32_t ticks
    cdef size_t work_with_gil
    cdef Buffer rooms, named_kinds
    cdef Projection projection

    # The segment at hand: all of it, or a projection.
    cdef const Node* nodes
    cdef const uint8_t* kinds  # an element that cannot be an answer counts as an `ind`
    cdef const uint32_t* unfavoured
    cdef const uint32_t* roots
    cdef uint32_t tree_count
    cdef const uint32_t* numbers  # of a projection's nodes in the segment; else NULL
    cdef const uint32_t* trees  # likewise
    cdef void* shapes  # the segment's, if answers must touch a box
    cdef Cursor cursors[MAX_KEYWORDS]
    cdef Sieve sieve
    cdef Documents documents

    # The tree at hand.
    cdef uint32_t tree
    cdef Place place
    cdef double scale  # the chance that its surroundings exist

    cdef Scan spawn(self)
    cdef Scan fork(self)
    cdef int absorb(self, Scan other) except -1
    cdef double least_chance(self) noexcept nogil
    cdef int load(self, Stage stage) except -1 nogil
    cdef void _load_table(self, NodeTable table) noexcept nogil
    cdef void _load_sieve(self, Stage stage) noexcept nogil
    cdef int _hide_unnamed(self, const uint8_t* is_named) except -1 nogil
    cdef Py_ssize_t find_root(self, uint32_t number) noexcept nogil
    cdef int scan_trees(self) except -1 nogil
    cdef uint32_t enter(self, uint32_t node, double* present) noexcept nogil
    cdef int decide_tree(self, uint32_t root, int level, Verdict* verdict) except -1 nogil
    cdef int compute_tree(
        self, uint32_t root, int level, Distribution* distribution, Computation* computation
    ) except -1 nogil
    cdef void forget(self) noexcept nogil

    cdef double* room(self, int level) except NULL nogil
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


cdef inline void add_counts(Counts* total, Counts more) noexcept nogil:
    total.pruned += more.pruned
    total.output += more.output
    total.computed += more.computed
    total.estimated += more.estimated


cdef inline int tick(Scan scan) except -1 nogil:
    scan.ticks += 1
    return 0 if scan.ticks & 1023 else check_clock(scan.deadline)


cdef inline bint enter_tree(Scan scan, uint32_t root) noexcept nogil:
    """Turn to a later tree of the pack at hand; false if its document is deleted."""
    scan.tree = seek(scan.roots, scan.tree_count, scan.tree, root + 1) - 1
    scan.place.tree = scan.tree if scan.trees == NULL else scan.trees[scan.tree]
    return not scan.documents.deleted[scan.place.tree]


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


cdef inline bint keeps_gil(Scan scan, size_t work) noexcept nogil:
    """Whether to do some work with the GIL, which is slow to get back once let go.

    It is let go whenever the work done with it would pass a few tenths of a millisecond.
    """
    scan.work_with_gil += work
    if scan.work_with_gil >= 30_000:
        scan.work_with_gil = 0
        return False
    return True
