"""The PI algorithm: bounds decide most elements, and the rest are computed where keywords meet.

*Deciding* descends from a root through the nodes whose upper bound reaches the threshold. A
keyword's chance never falls on the way up, so those nodes are the top of the tree, and entries
below the threshold can be skipped a block at a time.

*Computing* descends only into children that hold two keywords or more. What the other children
add follows from the chances in the PI list, without a visit.
"""

cimport cython
from libc.stdint cimport UINT32_MAX, uint8_t, uint32_t
from libc.string cimport memcpy

from prtkq_stream.search.bounds cimport (
    COMPUTED, MAX_KEYWORDS, OUTPUT, PRUNED, UNEXAMINED, Interval, Outcome, add_child, full_bounds,
    narrow,
)
from prtkq_stream.search.distribution cimport (
    Distribution, add_joint, add_remainder, begin, chance_of_all, has_several, lowest_bit,
)
from prtkq_stream.search.scan cimport (
    ELEMENTS, NOBODY, Computation, Cursor, Scan, Verdict, takes, tick,
)
from prtkq_stream.segment.buffer cimport Buffer, extend, release
from prtkq_stream.segment.nodes cimport child_towards, seek
from prtkq_stream.segment.postings cimport BLOCK_SHIFT, ORDINARY, combine
from prtkq_stream.segment.records cimport ELEMENT, MUX

cdef size_t MEMO_BYTES = 32 * 1024 * 1024
# The approximate algorithm skips a child that can add less than this share of the threshold.
cdef double UNPROMISING_SHARE = 0.25


# Logged in document order, so that an element later computed for an ancestor is counted once.
cdef struct Examined:
    uint32_t node
    Outcome outcome


# A computed node, kept for an ancestor that may need it. Its 2^t chances follow it in memory.
cdef struct Memo:
    Computation computation
    uint32_t node


@cython.final
cdef class PiScan(Scan):
    cdef double skip_below
    cdef double floor  # the least chance, within the tree, that makes an entry worth a look
    cdef Cursor* by_length[MAX_KEYWORDS]  # the first, on the shortest list, is the lead
    cdef Buffer log, memos
    cdef size_t next_logged, next_memo  # byte offsets, while computing

    def __init__(self, keywords, threshold, is_strict, limit, timeout, bounds_only, is_approximate):
        Scan.__init__(self, keywords, threshold, is_strict, limit, timeout)
        self.bounds_only = bounds_only
        self.skip_below = UNPROMISING_SHARE * threshold if is_approximate else 0

    def __dealloc__(self):
        release(&self.log)
        release(&self.memos)

    cdef int scan_trees(self, const uint8_t* deleted, const char** ids) except -1 nogil:
        cdef Verdict verdict
        cdef uint32_t root = 1
        self._prepare()
        while True:
            self.forget()
            root = self._next_candidate(0, root)
            self._uncount_deleted(deleted)
            if root == 0:
                return 0
            self.place.tree = self.table.tree_of(root, self.place.tree)
            if not deleted[self.place.tree]:
                self.forget()
                self.place.document = ids[self.place.tree]
                self._decide(root, 0, &verdict)
                self._set_floor()
            self._pass(root)

    cdef void _uncount_deleted(self, const uint8_t* deleted) noexcept nogil:
        """Take back the pruning of elements that belong to deleted documents."""
        cdef size_t index
        cdef Examined* log = <Examined*>self.log.data
        if self.has_deletions:
            for index in range(self.log.size // sizeof(Examined)):
                self.counts.pruned -= deleted[self.table.tree_of(log[index].node, 0)]

    cdef int decide_tree(self, uint32_t root, int level, Verdict* verdict) except -1 nogil:
        self._prepare()
        return self._decide(root, level, verdict)

    cdef int compute_tree(
        self, uint32_t root, int level, Distribution* distribution, Computation* computation
    ) except -1 nogil:
        """Follows `decide_tree` on the same node, or else `forget`."""
        cdef double present[MAX_KEYWORDS]
        cdef uint32_t mask = self.enter(root, present)
        self.next_logged = self.next_memo = 0
        return self._compute(root, mask, level, distribution, computation)

    cdef void forget(self) noexcept nogil:
        self.log.size = self.memos.size = 0

    cdef void _prepare(self) noexcept nogil:
        cdef int keyword, place
        self.forget()
        self._set_floor()
        for keyword in range(self.count):
            place = keyword
            while place and self.by_length[place - 1].count > self.cursors[keyword].count:
                self.by_length[place] = self.by_length[place - 1]
                place -= 1
            self.by_length[place] = &self.cursors[keyword]

    cdef inline void _set_floor(self) noexcept nogil:
        # Under strict SLCA a child too unlikely to be an answer still takes from its parent.
        self.floor = 0 if self.takers == ELEMENTS else (self.bar - 1e-12) / self.scale

    # Deciding

    cdef int _decide(self, uint32_t node, int level, Verdict* verdict) except -1 nogil:
        """The cursors are at `node`, which has every keyword."""
        cdef uint32_t starts[MAX_KEYWORDS]
        cdef size_t log_start = self.log.size, memo_start = self.memos.size
        cdef size_t computed_before = self.counts.computed
        cdef double exists = self.scale * self.nodes[node].exists
        cdef bint is_element = self.kinds[node] == ELEMENT
        verdict.full = self._bound_full(node, starts)
        verdict.taken, verdict.outcome = Interval(0, 0), UNEXAMINED
        if is_element:
            self._log(node, UNEXAMINED)
        if self.nodes[node].end > node + 1 and not (is_element and self.takers == NOBODY):
            if exists * verdict.full.high >= self.bar - 1e-12:
                self._decide_children(node, level, starts, verdict)
            elif self.takers == ELEMENTS:
                verdict.taken.high = verdict.full.high
        if not is_element:
            return 0
        self.judge(node, exists, verdict)
        if verdict.outcome != COMPUTED:
            (<Examined*>(self.log.data + log_start)).outcome = verdict.outcome
            self.counts.pruned += verdict.outcome == PRUNED
            self.counts.output += verdict.outcome == OUTPUT
            return 0
        cdef Distribution distribution
        cdef Computation computation
        cdef int keyword
        for keyword in range(self.count):
            self.cursors[keyword].at = starts[keyword]
        self.next_logged, self.next_memo = log_start, memo_start
        self._compute(node, self.every, level, &distribution, &computation)
        self.counts.computed = computed_before + computation.elements
        self.log.size = log_start
        self._memorise(node, memo_start, &distribution, &computation)
        return self.settle(node, exists, &computation, verdict)

    cdef inline Interval _bound_full(self, uint32_t node, uint32_t* starts) noexcept nogil:
        cdef double present[MAX_KEYWORDS]
        cdef double given_node = 1 / self.nodes[node].exists, favoured = 1
        cdef Cursor* cursor
        cdef int keyword
        for keyword in range(self.count):
            cursor = &self.cursors[keyword]
            starts[keyword] = cursor.at
            present[keyword] = min(cursor.chances[cursor.at] * given_node, 1.0)
            favoured *= cursor.favoured[cursor.at] * given_node
            if self.table.unfavoured[cursor.nodes[cursor.at]] > node:
                favoured = 0
        return full_bounds(present, self.count, favoured)

    cdef inline int _decide_children(
        self, uint32_t node, int level, const uint32_t* starts, Verdict* verdict
    ) except -1 nogil:
        cdef Interval some_child_full = Interval(0, 0)
        cdef bint exclusive = self.kinds[node] == MUX, is_sole
        cdef uint32_t child = node + 1
        cdef Verdict below
        cdef double chance
        cdef int keyword
        for keyword in range(self.count):
            self.cursors[keyword].at += self.cursors[keyword].nodes[starts[keyword]] == node
        while True:
            child = self._next_candidate(node, child)
            if child == 0:
                break
            is_sole = True
            for keyword in range(self.count):
                is_sole &= self.cursors[keyword].at == starts[keyword]
            self._decide(child, level + 1, &below)
            chance = self.nodes[child].exists / self.nodes[node].exists
            add_child(&some_child_full, below.full, chance, exclusive)
            add_child(&verdict.taken, below.taken, chance, exclusive)
            if is_sole:
                verdict.full = narrow(verdict.full, some_child_full.low, some_child_full.high)
                return 0
            self._pass(child)
        verdict.full = narrow(verdict.full, some_child_full.low, 1)
        return 0

    cdef inline Py_ssize_t _next_candidate(self, uint32_t parent, uint32_t child) except -1 nogil:
        """The next child in which every keyword reaches the floor, or 0. Cursors end up at it.

        The lead cursor is past the children already seen. The others may lag until needed.
        """
        cdef uint32_t end = self.nodes[parent].end
        cdef uint32_t furthest = self._skip_unlikely_lead(end)
        cdef Cursor* lacking
        cdef int index
        for index in range(1, self.count):
            if furthest < end:
                furthest = max(furthest, _skip_unlikely(self.by_length[index], self.floor, end))
        while furthest < end:
            tick(self)
            child = child_towards(self.nodes, parent, child, furthest)
            lacking = self._first_lacking(child)
            if lacking == NULL:
                return child
            if self.kinds[child] == ELEMENT:
                self._prune(child)
            if lacking.nodes[lacking.at] >= end:
                break
            self._pass(child)
            furthest = self._skip_unlikely_lead(end)
            furthest = max(furthest, _skip_unlikely(lacking, self.floor, end))
        return 0

    cdef inline Cursor* _first_lacking(self, uint32_t child) noexcept nogil:
        """Move cursors to a child, until one finds that its keyword falls short there."""
        cdef uint32_t end = self.nodes[child].end
        cdef Cursor* cursor
        cdef int index
        for index in range(self.count):
            cursor = self.by_length[index]
            cursor.at = seek(cursor.nodes, cursor.count, cursor.at, child)
            if cursor.nodes[cursor.at] >= end or cursor.chances[cursor.at] < self.floor:
                return cursor
        return NULL

    cdef inline Py_ssize_t _skip_unlikely_lead(self, uint32_t end) except -1 nogil:
        """Like `_skip_unlikely`, but each element whose entry is read counts as pruned."""
        cdef Cursor* cursor = self.by_length[0]
        while cursor.nodes[cursor.at] < end and cursor.chances[cursor.at] < self.floor:
            if cursor.flags[cursor.at] & ORDINARY:
                self._prune(cursor.nodes[cursor.at])
            _step(cursor, self.floor, end)
        return cursor.nodes[cursor.at]

    cdef inline void _pass(self, uint32_t node) noexcept nogil:
        cdef Cursor* lead = self.by_length[0]
        lead.at = seek(lead.nodes, lead.count, lead.at, self.nodes[node].end)

    cdef inline int _prune(self, uint32_t node) except -1 nogil:
        self.counts.pruned += 1
        return self._log(node, PRUNED)

    cdef inline int _log(self, uint32_t node, Outcome outcome) except -1 nogil:
        (<Examined*>extend(&self.log, sizeof(Examined)))[0] = Examined(node, outcome)
        return 0

    # Computing

    cdef int _compute(
        self, uint32_t node, uint32_t mask, int level, Distribution* distribution, Computation* out
    ) except -1 nogil:
        """The cursors are at `node`, which has the keywords of `mask`."""
        begin(distribution, self.room(level), self.kinds[node] == MUX)
        if self._recall(node, distribution, out):
            return 0
        cdef double present[MAX_KEYWORDS]
        cdef double exists = self.nodes[node].exists
        cdef uint32_t rest = mask
        cdef Cursor* cursor
        while rest:
            cursor = &self.cursors[lowest_bit(rest)]
            present[lowest_bit(rest)] = cursor.chances[cursor.at] / exists
            cursor.at += cursor.nodes[cursor.at] == node
            rest &= rest - 1
        out[0] = Computation(0, 0, 0, 0, 0, 0)
        if self.kinds[node] == ELEMENT:
            out.elements = 1
            self._uncount(node)
        self._compute_children(node, mask, level, distribution, out)
        rest = mask
        while rest:
            add_remainder(distribution, lowest_bit(rest), present[lowest_bit(rest)])
            rest &= rest - 1
        out.full = chance_of_all(distribution, self.every)
        out.taken = out.taken_below = distribution.taken
        cdef double probability = self.scale * exists * (out.full - out.taken_below)
        if self.kinds[node] == ELEMENT and takes(self, probability):
            out.taken = out.full
        return 0

    cdef inline int _compute_children(
        self, uint32_t node, uint32_t mask, int level, Distribution* distribution, Computation* out
    ) except -1 nogil:
        cdef uint32_t child = node + 1, meeting, child_mask
        cdef Distribution below
        cdef Computation computed
        cdef double chance
        while True:
            tick(self)
            meeting = self._earliest_meeting(mask)
            if meeting >= self.nodes[node].end:
                return 0
            child = child_towards(self.nodes, node, child, meeting)
            child_mask = self._move_to(child, mask)
            if has_several(child_mask) or self.count == 1:
                if distribution.exclusive or not self._skips(child_mask, out):
                    self._compute(child, child_mask, level + 1, &below, &computed)
                    chance = self.nodes[child].exists / self.nodes[node].exists
                    add_joint(distribution, below.any_of, below.joint, chance)
                    distribution.taken = combine(
                        distribution.taken, chance * computed.taken, distribution.exclusive
                    )
                    out.elements += computed.elements
                    out.skipped += computed.skipped
                    out.slack += computed.slack
            self._leave(child, child_mask)

    cdef inline uint32_t _earliest_meeting(self, uint32_t mask) noexcept nogil:
        """No child that ends before the second of the cursors can hold two keywords."""
        cdef uint32_t first = UINT32_MAX, second = UINT32_MAX, node
        cdef Cursor* cursor
        while mask:
            cursor = &self.cursors[lowest_bit(mask)]
            node = cursor.nodes[cursor.at]
            second = min(second, max(first, node))
            first = min(first, node)
            mask &= mask - 1
        return first if self.count == 1 else second

    cdef inline uint32_t _move_to(self, uint32_t child, uint32_t mask) noexcept nogil:
        """Put the cursors of `mask` at a child, and return those that it has."""
        cdef uint32_t found = 0
        cdef Cursor* cursor
        while mask:
            cursor = &self.cursors[lowest_bit(mask)]
            cursor.at = seek(cursor.nodes, cursor.count, cursor.at, child)
            if cursor.nodes[cursor.at] < self.nodes[child].end:
                found |= mask & -mask
            mask &= mask - 1
        return found

    cdef inline void _leave(self, uint32_t child, uint32_t mask) noexcept nogil:
        cdef Cursor* cursor
        while mask:
            cursor = &self.cursors[lowest_bit(mask)]
            cursor.at = seek(cursor.nodes, cursor.count, cursor.at, self.nodes[child].end)
            mask &= mask - 1

    cdef inline bint _skips(self, uint32_t mask, Computation* out) noexcept nogil:
        """Whether to treat an unpromising child's keywords as independent, noting the risk.

        However they really depend on each other, it matters only when one of the lesser occurs.
        """
        if not self.skip_below or self.count == 1:
            return False
        cdef double total = 0, greatest = 0, chance
        while mask:
            chance = self.cursors[lowest_bit(mask)].chances[self.cursors[lowest_bit(mask)].at]
            total += chance
            greatest = max(greatest, chance)
            mask &= mask - 1
        if self.scale * (total - greatest) >= self.skip_below:
            return False
        out.slack += self.scale * (total - greatest)
        out.skipped += 1
        return True

    cdef inline void _uncount(self, uint32_t node) noexcept nogil:
        """An element that was pruned or output is now computed after all."""
        cdef Examined* entry
        while self.next_logged < self.log.size:
            entry = <Examined*>(self.log.data + self.next_logged)
            if entry.node > node:
                return
            self.next_logged += sizeof(Examined)
            if entry.node == node:
                self.counts.pruned -= entry.outcome == PRUNED
                self.counts.output -= entry.outcome == OUTPUT

    cdef int _memorise(
        self, uint32_t node, size_t start, Distribution* distribution, Computation* computation
    ) except -1 nogil:
        """Replace the memos below a node, which begin at `start`, by its own."""
        cdef size_t chances = sizeof(double) << self.count
        self.memos.size = start
        # Past the budget, keep only those that took much work, so that chains stay linear.
        if start < MEMO_BYTES or computation.elements * 256 >= chances:
            (<Memo*>extend(&self.memos, sizeof(Memo)))[0] = Memo(computation[0], node)
            memcpy(extend(&self.memos, chances), distribution.any_of, chances)
        return 0

    cdef inline bint _recall(
        self, uint32_t node, Distribution* distribution, Computation* computation
    ) noexcept nogil:
        if self.next_memo == self.memos.size:
            return False
        cdef Memo* memo = <Memo*>(self.memos.data + self.next_memo)
        if memo.node != node:
            return False
        distribution.any_of, distribution.joint = <double*>(memo + 1), self.every
        computation[0] = memo.computation
        self.next_memo += sizeof(Memo) + (sizeof(double) << self.count)
        return True


cdef inline void _step(Cursor* cursor, double floor, uint32_t end) noexcept nogil:
    """Move on by an entry, and then past any whole blocks below the floor."""
    cursor.at += 1
    while (
        cursor.at & ((1 << BLOCK_SHIFT) - 1) == 0
        and cursor.block_maxima[cursor.at >> BLOCK_SHIFT] < floor
        and cursor.nodes[cursor.at + (1 << BLOCK_SHIFT) - 1] < end
    ):
        cursor.at += 1 << BLOCK_SHIFT


cdef inline uint32_t _skip_unlikely(Cursor* cursor, double floor, uint32_t end) noexcept nogil:
    """Move to the next entry that reaches the floor, or to `end`, and return its node."""
    while cursor.chances[cursor.at] < floor and cursor.nodes[cursor.at] < end:
        _step(cursor, floor, end)
    return cursor.nodes[cursor.at]
