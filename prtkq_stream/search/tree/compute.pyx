"""The half of the PI algorithm that computes a node which its bounds left open.

It descends only into children that hold two keywords or more. What the other children add follows
from the chances in the PI list, without a visit.
"""

from libc.stdint cimport UINT64_MAX, uint32_t, uint64_t
from libc.string cimport memcpy

from prtkq_stream.search.tree.bounds cimport MAX_KEYWORDS, OUTPUT, PRUNED, clamp
from prtkq_stream.search.tree.cursor cimport Cursor, advance, node_at
from prtkq_stream.search.tree.distribution cimport (
    Distribution, add_joint, add_remainder, begin, chance_of_all, has_several, lowest_bit,
    remainder,
)
from prtkq_stream.search.tree.scan cimport Computation, Scan, takes, tick, turn_to
from prtkq_stream.segment.buffer cimport extend, release
from prtkq_stream.segment.postings cimport Branch, combine
from prtkq_stream.segment.records cimport ELEMENT, MUX

cdef size_t MEMO_BYTES = 32 * 1024 * 1024


# A computed node, kept for an ancestor that may need it. Its 2^t chances follow it in memory.
cdef struct Memo:
    Computation computation
    uint32_t node


cdef class ComputingScan(Scan):
    def __dealloc__(self):
        release(&self.log)
        release(&self.memos)

    cdef int compute_tree(
        self, uint32_t root, int level, Distribution* distribution, Computation* computation
    ) except -1 nogil:
        """Follows `decide_tree` on the same node, or else `forget`."""
        cdef double present[MAX_KEYWORDS]
        cdef uint32_t mask = self.enter(root, present)
        self.unread = Marks(0, 0)
        return _compute(self, root, mask, level, distribution, computation)

    cdef int compute_decided(
        self, uint32_t node, int level, Marks start, Computation* out
    ) except -1 nogil:
        """The cursors are at `node`. One memo replaces all that was recorded from `start` on."""
        cdef Distribution distribution
        self.unread = start
        _compute(self, node, self.every, level, &distribution, out)
        self.log.size = start.log
        return _memorise(self, node, start.memos, &distribution, out)

    cdef void forget(self) noexcept nogil:
        self.log.size = self.memos.size = 0


cdef int _compute(
    ComputingScan scan, uint32_t node, uint32_t mask, int level, Distribution* distribution,
    Computation* out,
) except -1 nogil:
    """The cursors are at `node`, which has the keywords of `mask`."""
    begin(distribution, scan.room(level), scan.kinds[node] == MUX)
    if _recall(scan, node, distribution, out):
        return 0
    if scan.count == 2 and mask == scan.every and not scan.skip_below:
        distribution.joint = mask
        return _compute_pair(scan, node, distribution.any_of, out)
    cdef double present[MAX_KEYWORDS]
    cdef double exists = scan.nodes[node].exists
    cdef uint32_t rest = mask
    cdef Cursor* cursor
    while rest:
        cursor = &scan.cursors[lowest_bit(rest)]
        present[lowest_bit(rest)] = cursor.chances[cursor.at] / exists
        cursor.at += node_at(cursor) == node
        rest &= rest - 1
    _start(scan, node, out)
    _compute_children(scan, node, mask, level, distribution, out)
    rest = mask
    while rest:
        add_remainder(distribution, lowest_bit(rest), present[lowest_bit(rest)])
        rest &= rest - 1
    out.full = chance_of_all(distribution, scan.every)
    out.taken_below = distribution.taken
    return _conclude(scan, node, out)


cdef int _compute_pair(
    ComputingScan scan, uint32_t node, double* any_of, Computation* out
) except -1 nogil:
    """`_compute` for the commonest query. With two keywords, only "either" is unknown."""
    cdef Cursor* first = &scan.cursors[0]
    cdef Cursor* second = &scan.cursors[1]
    cdef Cursor* later
    cdef bint exclusive = scan.kinds[node] == MUX
    cdef double given = 1 / scan.nodes[node].exists, chance
    cdef double[4] seen = [0, 0, 0, 0]
    cdef double[4] below = [0, 0, 0, 0]
    cdef uint32_t end = scan.nodes[node].end, subset
    cdef Branch child = Branch(node, node + 1, 0)
    cdef Computation computed
    any_of[1] = min(first.chances[first.at] * given, 1.0)
    any_of[2] = min(second.chances[second.at] * given, 1.0)
    first.at += node_at(first) == node
    second.at += node_at(second) == node
    _start(scan, node, out)
    while max(node_at(first), node_at(second)) < end:
        tick(scan)
        later = first if node_at(first) > node_at(second) else second
        turn_to(scan, later, &child)
        if advance(second if later == first else first, child.node) < child.end:
            if not _recall_pair(scan, child.node, below, &computed):
                _compute_pair(scan, child.node, below, &computed)
            chance = scan.nodes[child.node].exists * given
            for subset in range(1, 4):
                seen[subset] = combine(seen[subset], chance * below[subset], exclusive)
            out.taken_below = combine(out.taken_below, chance * computed.taken, exclusive)
            out.elements += computed.elements
        advance(first, child.end)
        advance(second, child.end)
    any_of[3] = combine(seen[3], remainder(any_of[1], seen[1], exclusive), exclusive)
    any_of[3] = combine(any_of[3], remainder(any_of[2], seen[2], exclusive), exclusive)
    out.full = clamp(any_of[1] + any_of[2] - any_of[3], 0, 1)
    return _conclude(scan, node, out)


cdef inline bint _recall_pair(
    ComputingScan scan, uint32_t node, double* any_of, Computation* out
) noexcept nogil:
    cdef Distribution recalled
    if not _recall(scan, node, &recalled, out):
        return False
    memcpy(any_of, recalled.any_of, 4 * sizeof(double))
    return True


cdef inline void _start(ComputingScan scan, uint32_t node, Computation* out) noexcept nogil:
    out[0] = Computation(0, 0, 0, 0, 0, 0)
    if scan.kinds[node] == ELEMENT:
        out.elements = 1
        _uncount(scan, node)


cdef inline int _conclude(ComputingScan scan, uint32_t node, Computation* out) except -1 nogil:
    cdef double probability = scan.scale * scan.nodes[node].exists * (out.full - out.taken_below)
    out.taken = out.taken_below
    if scan.kinds[node] == ELEMENT:
        if takes(scan, probability):
            out.taken = out.full
        if scan.reports_computed and probability >= scan.bar:
            scan.report_exact(node, probability)
    return 0


cdef inline int _compute_children(
    ComputingScan scan, uint32_t node, uint32_t mask, int level, Distribution* distribution,
    Computation* out,
) except -1 nogil:
    cdef uint32_t end = scan.nodes[node].end, child_mask
    cdef Branch child = Branch(node, node + 1, 0)
    cdef Cursor* meeting
    cdef Distribution below
    cdef Computation computed
    cdef double chance
    while True:
        tick(scan)
        meeting = _earliest_meeting(scan, mask, end)
        if meeting == NULL:
            return 0
        turn_to(scan, meeting, &child)
        child_mask = _move_to(scan, child, mask)
        if has_several(child_mask) or scan.count == 1:
            if distribution.exclusive or not _skips(scan, child_mask, out):
                _compute(scan, child.node, child_mask, level + 1, &below, &computed)
                chance = scan.nodes[child.node].exists / scan.nodes[node].exists
                add_joint(distribution, below.any_of, below.joint, chance)
                distribution.taken = combine(
                    distribution.taken, chance * computed.taken, distribution.exclusive
                )
                out.elements += computed.elements
                out.skipped += computed.skipped
                out.slack += computed.slack
        while child_mask:
            advance(&scan.cursors[lowest_bit(child_mask)], child.end)
            child_mask &= child_mask - 1


cdef inline Cursor* _earliest_meeting(
    ComputingScan scan, uint32_t mask, uint32_t end
) noexcept nogil:
    """The second cursor in document order: no child that ends before it can hold two keywords."""
    # Each is a node and then its keyword, so that the search needs no branches.
    cdef uint64_t first = UINT64_MAX, second = UINT64_MAX, place
    while mask:
        place = <uint64_t>node_at(&scan.cursors[lowest_bit(mask)]) << 32 | lowest_bit(mask)
        second = min(second, max(first, place))
        first = min(first, place)
        mask &= mask - 1
    place = first if scan.count == 1 else second
    return &scan.cursors[<uint32_t>place] if place >> 32 < end else NULL


cdef inline uint32_t _move_to(ComputingScan scan, Branch child, uint32_t mask) noexcept nogil:
    """Put the cursors of `mask` at a child, and return those that it has."""
    cdef uint32_t found = 0
    while mask:
        if advance(&scan.cursors[lowest_bit(mask)], child.node) < child.end:
            found |= mask & -mask
        mask &= mask - 1
    return found


cdef inline bint _skips(ComputingScan scan, uint32_t mask, Computation* out) noexcept nogil:
    """Whether to treat an unpromising child's keywords as independent, noting the risk.

    However they really depend on each other, it matters only when one of the lesser occurs.
    """
    if not scan.skip_below or scan.count == 1:
        return False
    cdef double total = 0, greatest = 0, chance
    while mask:
        chance = scan.cursors[lowest_bit(mask)].chances[scan.cursors[lowest_bit(mask)].at]
        total += chance
        greatest = max(greatest, chance)
        mask &= mask - 1
    if scan.scale * (total - greatest) >= scan.skip_below:
        return False
    out.slack += scan.scale * (total - greatest)
    out.skipped += 1
    return True


cdef inline void _uncount(ComputingScan scan, uint32_t node) noexcept nogil:
    """An element that was pruned or output is now computed after all."""
    cdef Examined* entry
    while scan.unread.log < scan.log.size:
        entry = <Examined*>(scan.log.data + scan.unread.log)
        if entry.node > node:
            return
        scan.unread.log += sizeof(Examined)
        if entry.node == node:
            scan.counts.pruned -= entry.outcome == PRUNED
            scan.counts.output -= entry.outcome == OUTPUT


cdef int _memorise(
    ComputingScan scan, uint32_t node, size_t start, Distribution* distribution,
    Computation* computation,
) except -1 nogil:
    """Replace the memos below a node, which begin at `start`, by its own."""
    cdef size_t chances = sizeof(double) << scan.count
    scan.memos.size = start
    # Past the budget, keep only those that took much work, so that chains stay linear.
    if start < MEMO_BYTES or computation.elements * 256 >= chances:
        (<Memo*>extend(&scan.memos, sizeof(Memo)))[0] = Memo(computation[0], node)
        memcpy(extend(&scan.memos, chances), distribution.any_of, chances)
    return 0


cdef inline bint _recall(
    ComputingScan scan, uint32_t node, Distribution* distribution, Computation* computation
) noexcept nogil:
    if scan.unread.memos == scan.memos.size:
        return False
    cdef Memo* memo = <Memo*>(scan.memos.data + scan.unread.memos)
    if memo.node != node:
        return False
    distribution.any_of, distribution.joint = <double*>(memo + 1), scan.every
    computation[0] = memo.computation
    scan.unread.memos += sizeof(Memo) + (sizeof(double) << scan.count)
    return True
