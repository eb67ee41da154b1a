"""The PI algorithm: bounds decide most elements, and `compute` settles the rest.

Deciding descends from a root through the nodes whose upper bound reaches the threshold. A
keyword's chance never falls on the way up, so those nodes are the top of the tree, and entries
below the threshold can be skipped a block at a time.
"""

cimport cython
from libc.stdint cimport uint32_t

from prtkq_stream.search.tree.bounds cimport (
    COMPUTED, MAX_KEYWORDS, OUTPUT, PRUNED, UNEXAMINED, Interval, Outcome, add_child, full_bounds,
    narrow,
)
from prtkq_stream.search.tree.compute cimport ComputingScan, Examined, Marks
from prtkq_stream.search.tree.cursor cimport Cursor, advance, node_at, skip_unlikely, step
from prtkq_stream.search.tree.scan cimport (
    ELEMENTS, Computation, Scan, Verdict, enter_tree, tick, turn_to,
)
from prtkq_stream.search.tree.sieve cimport set_least, sift
from prtkq_stream.segment.buffer cimport extend, prefetch
from prtkq_stream.segment.postings cimport ORDINARY, STRIDE_SHIFT, Branch
from prtkq_stream.segment.records cimport ELEMENT, MUX
from prtkq_stream.segment.stored.outline cimport UNIT_NODES

# The approximate algorithm skips a child that can add less than this share of the threshold.
cdef double UNPROMISING_SHARE = 0.25

cdef enum:
    # Bounds widen at every level of a chain, so this far down they are not worth working out.
    DEEP = 32
    # Nor are they after this many siblings in a row were computed, but for a trial now and then.
    STREAK = 8
    TRIAL_EVERY = 32


@cython.final
cdef class PiScan(ComputingScan):
    cdef double floor  # the least chance, within the tree, that makes an entry worth a look
    cdef Cursor* by_length[MAX_KEYWORDS]  # the first, on the shortest list, is the lead

    def __init__(self, request, threshold, is_strict, limit, bounds_only, is_approximate):
        ComputingScan.__init__(self, request, threshold, is_strict, limit)
        self.bounds_only = bounds_only
        self.skip_below = UNPROMISING_SHARE * threshold if is_approximate else 0

    cdef Scan spawn(self):
        cdef PiScan other = PiScan(
            self.request, 1, False, self.ranking.limit, self.bounds_only, False
        )
        other.skip_below = self.skip_below
        return other

    cdef int scan_trees(self) except -1 nogil:
        cdef Verdict verdict
        cdef uint32_t root = 1, start = 1, streak = 0
        self._prepare()
        while True:
            self.forget()
            root = self._next_child(0, root, start)
            if self.documents.has_deletions:
                self._uncount_deleted()
            if root == 0:
                return 0
            if enter_tree(self, root):
                self.forget()
                self._decide_sibling(root, 0, &streak, &verdict)
                if self.raises_bar_by:
                    self._set_floor()
            start = self.nodes[root].end

    cdef void _uncount_deleted(self) noexcept nogil:
        """Take back the pruning of elements that belong to deleted documents."""
        cdef size_t index
        cdef Examined* log = <Examined*>self.log.data
        for index in range(self.log.size // sizeof(Examined)):
            self.counts.pruned -= not enter_tree(self, log[index].node)

    cdef int decide_tree(self, uint32_t root, int level, Verdict* verdict) except -1 nogil:
        self._prepare()
        return self._decide(root, level, verdict)

    cdef void _prepare(self) noexcept nogil:
        cdef int keyword, place
        self.forget()
        self._set_floor()
        self.sieve.end_unit = 0
        for keyword in range(self.count):
            place = keyword
            while place and self.by_length[place - 1].count > self.cursors[keyword].count:
                self.by_length[place] = self.by_length[place - 1]
                place -= 1
            self.by_length[place] = &self.cursors[keyword]
        self.sieve.lead = self.by_length[0] - &self.cursors[0]

    cdef inline void _set_floor(self) noexcept nogil:
        self.floor = self.least_chance() / self.scale
        set_least(&self.sieve, self.floor)

    cdef inline int _decide_sibling(
        self, uint32_t node, int level, uint32_t* streak, Verdict* verdict
    ) except -1 nogil:
        """`streak` counts the siblings just before it that had to be computed."""
        cdef bint is_hopeless = level >= DEEP or (streak[0] >= STREAK and streak[0] % TRIAL_EVERY)
        if is_hopeless and self.kinds[node] == ELEMENT and self._wants_exact_answers():
            self._compute_outright(node, level, verdict)
        else:
            self._decide(node, level, verdict)
        streak[0] = streak[0] + 1 if verdict.outcome == COMPUTED else 0
        return 0

    cdef int _decide(self, uint32_t node, int level, Verdict* verdict) except -1 nogil:
        """The cursors are at `node`, which has every keyword."""
        cdef uint32_t starts[MAX_KEYWORDS]
        cdef Marks start = Marks(self.log.size, self.memos.size)
        cdef size_t computed_before = self.counts.computed
        cdef double exists = self.scale * self.nodes[node].exists
        cdef bint is_element = self.kinds[node] == ELEMENT
        verdict.full = self._bound_full(node, starts)
        verdict.taken, verdict.outcome = Interval(0, 0), UNEXAMINED
        if is_element:
            self._log(node, UNEXAMINED)
        if self.nodes[node].end > node + 1 and not (is_element and self.stops_at_elements):
            if exists * verdict.full.high >= self.bar - 1e-12:
                self._decide_children(node, level, starts, verdict)
            elif self.takers == ELEMENTS:
                verdict.taken.high = verdict.full.high
        if not is_element:
            return 0
        self.judge(node, exists, verdict)
        if verdict.outcome != COMPUTED:
            (<Examined*>(self.log.data + start.log)).outcome = verdict.outcome
            self.counts.pruned += verdict.outcome == PRUNED
            self.counts.output += verdict.outcome == OUTPUT
            return 0
        cdef Computation computation
        cdef int keyword
        for keyword in range(self.count):
            self.cursors[keyword].at = starts[keyword]
        self.compute_decided(node, level, start, &computation)
        self.counts.computed = computed_before + computation.elements
        return self.settle(node, exists, &computation, verdict)

    cdef inline bint _wants_exact_answers(self) noexcept nogil:
        return not (self.bounds_only or self.skip_below or self.raises_bar_by)

    cdef int _compute_outright(self, uint32_t node, int level, Verdict* verdict) except -1 nogil:
        cdef Computation computation
        cdef Marks start = Marks(self.log.size, self.memos.size)
        verdict.outcome, self.reports_computed = COMPUTED, True
        self.compute_decided(node, level, start, &computation)
        self.reports_computed = False
        self.counts.computed += computation.elements
        verdict.full = Interval(computation.full, computation.full)
        verdict.taken = Interval(computation.taken, computation.taken)
        return 0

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
            if self.unfavoured[cursor.nodes[cursor.at]] > node:
                favoured = 0
        return full_bounds(present, self.count, favoured)

    cdef inline int _decide_children(
        self, uint32_t node, int level, const uint32_t* starts, Verdict* verdict
    ) except -1 nogil:
        cdef Interval some_child_full = Interval(0, 0)
        cdef bint exclusive = self.kinds[node] == MUX, is_sole
        cdef uint32_t child = node + 1, start = child, streak = 0
        cdef Marks marks = Marks(self.log.size, self.memos.size)
        cdef Verdict below
        cdef double chance
        cdef int keyword
        for keyword in range(self.count):
            self.cursors[keyword].at += self.cursors[keyword].nodes[starts[keyword]] == node
        while True:
            child = self._next_child(node, child, start)
            if child == 0:
                break
            is_sole = True
            for keyword in range(self.count):
                is_sole &= self.cursors[keyword].at == starts[keyword]
            self._decide_sibling(child, level + 1, &streak, &below)
            chance = self.nodes[child].exists / self.nodes[node].exists
            add_child(&some_child_full, below.full, chance, exclusive)
            add_child(&verdict.taken, below.taken, chance, exclusive)
            if is_sole:
                verdict.full = narrow(verdict.full, some_child_full.low, some_child_full.high)
                return 0
            if level == 0 and not self._may_be_computed(node, verdict):
                self.log.size, self.memos.size = marks.log, marks.memos
            start = self.nodes[child].end
        verdict.full = narrow(verdict.full, some_child_full.low, 1)
        return 0

    cdef inline bint _may_be_computed(self, uint32_t root, const Verdict* verdict) noexcept nogil:
        """If not, what is recorded of its children has no use. A muted scan is about to compute."""
        cdef double most = verdict.full.high - verdict.taken.low
        return self.is_muted or (
            self.kinds[root] == ELEMENT and self.scale * self.nodes[root].exists * most >= self.bar
        )

    cdef inline Py_ssize_t _next_child(
        self, uint32_t parent, uint32_t sibling, uint32_t start
    ) except -1 nogil:
        """The first child from `start` on in which every keyword reaches the floor, or 0.

        Cursors end up at it. They may lag until they are needed.
        """
        cdef uint32_t end = self.nodes[parent].end
        if start == end:
            return 0
        if self.sieve.unit_starts != NULL and (not parent or end - parent > UNIT_NODES):
            return self._sift_children(parent, start, end)
        advance(self.by_length[0], start)
        return self._leap_to_child(parent, sibling, end)

    cdef inline Py_ssize_t _sift_children(
        self, uint32_t parent, uint32_t start, uint32_t end
    ) except -1 nogil:
        cdef Branch child = Branch(parent, 0, start)
        while True:
            tick(self)
            child.node = sift(&self.sieve, child.end, end)
            if child.node >= end:
                return 0
            if self.sieve.ahead > self.sieve.unit + 1:
                self._jump_cursors()
            child.end = self.nodes[child.node].end
            if self.nodes[child.node].parent == parent and self._first_lacking(child) == NULL:
                return child.node
            if self.kinds[child.node] == ELEMENT:
                self._prune(child.node)

    cdef inline void _jump_cursors(self) noexcept nogil:
        """Bring them close to the unit found, and fetch what the next one will need."""
        cdef uint32_t ahead = self.sieve.unit_starts[self.sieve.ahead], entry
        cdef const uint32_t* first_entries
        cdef Cursor* cursor
        cdef int keyword
        prefetch(&self.nodes[ahead])
        prefetch(&self.nodes[ahead + 4])
        prefetch(&self.kinds[ahead])
        prefetch(&self.unfavoured[ahead])
        for keyword in range(self.count):
            cursor, first_entries = &self.cursors[keyword], self.sieve.first_entries[keyword]
            cursor.at = max(cursor.at, first_entries[self.sieve.unit >> STRIDE_SHIFT])
            entry = first_entries[self.sieve.ahead >> STRIDE_SHIFT]
            prefetch(&cursor.nodes[entry])
            prefetch(&cursor.chances[entry])
            prefetch(&cursor.favoured[entry])
            prefetch(&cursor.branches[entry])
            prefetch(&cursor.flags[entry])

    cdef inline Py_ssize_t _leap_to_child(
        self, uint32_t parent, uint32_t sibling, uint32_t end
    ) except -1 nogil:
        """The lead cursor is past the children already seen."""
        cdef Cursor* lead = self.by_length[0]
        cdef Cursor* furthest = lead
        cdef Cursor* lacking
        cdef Branch child = Branch(parent, sibling, 0)
        cdef bint is_element
        cdef int index
        self._skip_unlikely_lead(end)
        for index in range(1, self.count):
            if node_at(furthest) < end:
                if skip_unlikely(self.by_length[index], self.floor, end) > node_at(furthest):
                    furthest = self.by_length[index]
        while node_at(furthest) < end:
            tick(self)
            is_element = turn_to(self, furthest, &child)
            lacking = self._first_lacking(child)
            if lacking == NULL:
                return child.node
            if is_element:
                self._prune(child.node)
            if node_at(lacking) >= end:
                break
            advance(lead, child.end)
            self._skip_unlikely_lead(end)
            furthest = lacking if skip_unlikely(lacking, self.floor, end) > node_at(lead) else lead
        return 0

    cdef inline Cursor* _first_lacking(self, Branch child) noexcept nogil:
        """Move cursors to a child, until one finds that its keyword falls short there."""
        cdef Cursor* cursor
        cdef int index
        for index in range(self.count):
            cursor = self.by_length[index]
            if advance(cursor, child.node) >= child.end or cursor.chances[cursor.at] < self.floor:
                return cursor
        return NULL

    cdef inline int _skip_unlikely_lead(self, uint32_t end) except -1 nogil:
        """Like `skip_unlikely`, but each element whose entry is read counts as pruned."""
        cdef Cursor* cursor = self.by_length[0]
        while node_at(cursor) < end and cursor.chances[cursor.at] < self.floor:
            if cursor.flags[cursor.at] & ORDINARY:
                self._prune(node_at(cursor))
            step(cursor, self.floor, end)
        return 0

    cdef inline int _prune(self, uint32_t node) except -1 nogil:
        self.counts.pruned += 1
        return self._log(node, PRUNED)

    cdef inline int _log(self, uint32_t node, Outcome outcome) except -1 nogil:
        (<Examined*>extend(&self.log, sizeof(Examined)))[0] = Examined(node, outcome)
        return 0
