"""The paper's Algorithm 1: one scan of the keyword lists, computing every node above a match."""

cimport cython
from libc.stdint cimport UINT32_MAX, uint32_t

from prtkq_stream.search.tree.bounds cimport MAX_KEYWORDS
from prtkq_stream.search.tree.cursor cimport Cursor
from prtkq_stream.search.tree.distribution cimport (
    Distribution, add_joint, add_single, begin, chance_of_all, finish, has_several, lowest_bit,
)
from prtkq_stream.search.tree.scan cimport Computation, Scan, enter_tree, takes, tick
from prtkq_stream.segment.nodes cimport child_towards, seek
from prtkq_stream.segment.postings cimport combine
from prtkq_stream.segment.records cimport ELEMENT, MUX


@cython.final
cdef class BaselineScan(Scan):
    cdef const uint32_t* heads[MAX_KEYWORDS]
    cdef uint32_t next_match  # the least of the heads

    def __cinit__(self):
        self.is_exhaustive = True

    cdef Scan spawn(self):
        return BaselineScan(self.request, 1, False, self.ranking.limit)

    cdef int scan_trees(self) except -1 nogil:
        cdef Distribution distribution
        cdef Computation computation
        cdef uint32_t root = 1
        self._start_at(0)
        while self.next_match != UINT32_MAX:
            root = child_towards(self.nodes, 0, root, self.next_match)
            if enter_tree(self, root):
                self._compute(root, 0, &distribution, &computation)
            else:
                self._start_at(self.nodes[root].end)
        return 0

    cdef int compute_tree(
        self, uint32_t root, int level, Distribution* distribution, Computation* computation
    ) except -1 nogil:
        cdef size_t computed_before = self.counts.computed
        self._start_at(root)
        self._compute(root, level, distribution, computation)
        finish(distribution)
        computation.elements = self.counts.computed - computed_before
        computation.slack = computation.skipped = 0
        return 0

    cdef void _start_at(self, uint32_t node) noexcept nogil:
        cdef Cursor* cursor
        cdef int keyword
        self.next_match = UINT32_MAX
        for keyword in range(self.count):
            cursor = &self.cursors[keyword]
            self.heads[keyword] = cursor.occurrences + seek(
                cursor.occurrences, cursor.occurrence_count, 0, node
            )
            self.next_match = min(self.next_match, self.heads[keyword][0])

    cdef inline void _take_own_keywords(self, uint32_t node, Distribution* out) noexcept nogil:
        cdef int keyword
        self.next_match = UINT32_MAX
        for keyword in range(self.count):
            if self.heads[keyword][0] == node:
                self.heads[keyword] += 1
                add_single(out, keyword, 1)
            self.next_match = min(self.next_match, self.heads[keyword][0])

    cdef int _compute(
        self, uint32_t node, int level, Distribution* distribution, Computation* out
    ) except -1 nogil:
        """Leaves a distribution with one keyword unfinished, as its parent needs no more."""
        tick(self)
        begin(distribution, self.room(level), self.kinds[node] == MUX)
        if self.next_match == node:
            self._take_own_keywords(node, distribution)
        cdef uint32_t child = node + 1
        cdef Distribution below
        cdef double chance
        while self.next_match < self.nodes[node].end:
            child = child_towards(self.nodes, node, child, self.next_match)
            self._compute(child, level + 1, &below, out)
            chance = self.nodes[child].exists / self.nodes[node].exists
            if below.singles:
                add_single(
                    distribution,
                    lowest_bit(below.singles),
                    chance * below.alone[lowest_bit(below.singles)],
                )
            else:
                add_joint(distribution, below.any_of, below.joint, chance)
            if out.taken:
                distribution.taken = combine(
                    distribution.taken, chance * out.taken, distribution.exclusive
                )
        return self._conclude(node, distribution, out)

    cdef inline int _conclude(
        self, uint32_t node, Distribution* distribution, Computation* out
    ) except -1 nogil:
        cdef bint is_element = self.kinds[node] == ELEMENT
        cdef double probability
        self.counts.computed += is_element
        out.full = 0
        out.taken = out.taken_below = distribution.taken
        if distribution.joint or has_several(distribution.singles) or self.count == 1:
            finish(distribution)
            out.full = chance_of_all(distribution, self.every)
        if is_element and out.full:
            probability = self.scale * self.nodes[node].exists * (out.full - out.taken_below)
            if takes(self, probability):
                out.taken = out.full
            if probability >= self.bar:
                self.report_exact(node, probability)
        return 0
