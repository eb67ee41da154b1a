"""Walks a forest from a subject outward, and works out the chance that its neighbours will do.

The subject's ancestors exist, since it does. So the walk climbs from the subject, takes in the
other children of each ancestor, and passes over those of a mux, which cannot exist with it.
`tally.pxd` has the arithmetic.
"""

cimport cython
from libc.stdint cimport uint32_t
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memcpy, memset

from prtkq_stream.geometry.plane cimport Box
from prtkq_stream.search.near.forest cimport (
    EXCLUSIVE, INDEPENDENT, LEAF, Cell, Forest, Stand, exact,
)
from prtkq_stream.search.near.meter cimport spend
from prtkq_stream.search.near.objects cimport outline_of
from prtkq_stream.search.near.reach cimport Reach, holds, may_reach, reaches
from prtkq_stream.search.near.tally cimport Tally, add_group, add_neighbour, blend, take_stock
from prtkq_stream.segment.buffer cimport extend_zeroed, put_bytes, release


cdef extern from * nogil:
    int lowest_bit "__builtin_ctz"(unsigned int bits)


# A group of this many objects for each state, if all are in reach, is weighed once and remembered.
cdef uint32_t CROWD = 16
cdef size_t MAX_SUMMARY_BYTES = 64 * 1024 * 1024


@cython.final
cdef class Weigher:
    def __init__(self, near):
        counts = [count for _, count in near.wanted]
        self.demand.wanted, self.demand.states = len(counts), 1
        self.demand.unwanted = (1 << len(near.unwanted)) - 1 << len(counts)
        cdef uint32_t state, count
        cdef int keyword
        for keyword, count in enumerate(counts):
            self.demand.counts[keyword], self.demand.strides[keyword] = count, self.demand.states
            self.demand.states *= count + 1
        self.demand.lacking = <uint32_t*>extend_zeroed(
            &self.lacking, self.demand.states * sizeof(uint32_t)
        )
        for keyword, count in enumerate(counts):
            for state in range(self.demand.states):
                if state // self.demand.strides[keyword] % (count + 1) < count:
                    self.demand.lacking[state] |= 1u << keyword
        self.wanted = self.demand.lacking[0]

    def __dealloc__(self):
        for level in range(self.rooms.size // sizeof(double*)):
            free((<double**>self.rooms.data)[level])
        free(self.summary_numbers)
        release(&self.rooms)
        release(&self.lacking)
        release(&self.summaries)

    cdef int turn_to(self, Forest forest) except -1:
        free(self.summary_numbers)
        self.forest, self.summary_numbers, self.summaries.size = forest, NULL, 0
        return 0

    cdef int weigh(self, const Reach* reach, const Stand* stand, Bounds goal) except -1 nogil:
        """Set `bounds`, which are equal unless `is_bounded`.

        That is set, and the walk ends, once the chance is surely below `goal.low` or reaches
        `goal.high`; and when the scope has nothing that could matter.
        """
        self.reach, self.goal, self.is_bounded, self.is_inside = reach, goal, False, False
        cdef uint32_t in_scope = self.forest.cells[stand.root].keywords
        self.may_fall = in_scope & self.demand.unwanted != 0
        if self.wanted & ~in_scope or not (self.wanted or self.may_fall):
            self.is_bounded, self.bounds = True, Bounds(not self.wanted, not self.wanted)
            return 0
        cdef Tally tally
        self._start(&tally, 0)
        cdef const Cell* cell = &self.forest.cells[stand.cell]
        if cell.kind == INDEPENDENT:
            self._enter(cell, &tally, 0)
        while cell.parent and tally.open & in_scope:
            if self.forest.cells[cell.parent].kind == INDEPENDENT:
                self._independent(&self.forest.cells[cell.parent], cell, &tally, 0)
            cell = &self.forest.cells[cell.parent]
        if not self.is_bounded:
            self.bounds.low = self.bounds.high = min(tally.masses[self.demand.states - 1], 1.0)
        return 0

    cdef int _enter(self, const Cell* cell, Tally* tally, int level) except -1 nogil:
        """Take in a cell that exists. A leaf is known to be in reach."""
        cdef Box anchors
        if cell.kind == LEAF:
            add_neighbour(&self.demand, tally.masses, cell.keywords, 1)
            return 0
        if cell.size >= CROWD * self.demand.states and self.summaries.size < MAX_SUMMARY_BYTES:
            anchors = exact(&cell.anchors)
            if self.is_inside or holds(self.reach, &anchors):
                add_group(&self.demand, tally.masses, self._summary(cell, level + 1))
                spend(self.reach.meter, self.demand.states * self.demand.states // 4)
                return self._review(tally, level)
        if cell.kind == EXCLUSIVE:
            return self._exclusive(cell, tally, level)
        return self._independent(cell, NULL, tally, level)

    cdef int _independent(
        self, const Cell* cell, const Cell* done, Tally* tally, int level
    ) except -1 nogil:
        cdef const Cell* child
        cdef uint32_t around = self._children_around(cell)
        cdef const double* given
        cdef double chance
        while around:
            child, around = &self.forest.cells[cell.first + lowest_bit(around)], around & around - 1
            if child == done or not self._matters(child, tally):
                continue
            if child.kind != LEAF and child.exists >= cell.exists:
                self._enter(child, tally, level)
                continue
            chance = min(child.exists / cell.exists, 1.0)
            if child.kind == LEAF:
                add_neighbour(&self.demand, tally.masses, child.keywords, chance)
            else:
                given = self._given(child, tally, level + 1)
                blend(&self.demand, tally.masses, 1 - chance, given, chance)
            self._review(tally, level)
        return 0

    cdef int _exclusive(self, const Cell* cell, Tally* tally, int level) except -1 nogil:
        cdef const Cell* child
        cdef uint32_t around = self._children_around(cell)
        cdef double* sums = self._room(level + 1)
        cdef double chance, taken = 0
        memset(sums, 0, self.demand.states * sizeof(double))
        while around:
            child, around = &self.forest.cells[cell.first + lowest_bit(around)], around & around - 1
            if self._matters(child, tally):
                chance = child.exists / cell.exists
                blend(&self.demand, sums, 1, self._given(child, tally, level + 2), chance)
                spend(self.reach.meter, self.demand.states // 8)
                taken += chance
        blend(&self.demand, tally.masses, max(1 - taken, 0.0), sums, 1)
        return self._review(tally, level)

    cdef inline int _children_around(self, const Cell* cell) except -1 nogil:
        """A bit for each child whose box is in the window. Gathered first, to spare branches."""
        cdef const Cell* children = &self.forest.cells[cell.first]
        cdef uint32_t around = 0, index
        cdef Box bounds
        spend(self.reach.meter, cell.count)
        for index in range(cell.count):
            bounds = exact(&children[index].bounds)
            around |= (self.is_inside | may_reach(self.reach, &bounds)) << index
        return around

    cdef inline bint _matters(self, const Cell* cell, const Tally* tally) except -1 nogil:
        if not cell.keywords & tally.open:
            return False
        return self.is_inside or cell.kind != LEAF or reaches(
            self.reach, outline_of(self.forest.objects, &self.forest.objects.items[cell.first])
        )

    cdef double* _given(self, const Cell* cell, const Tally* tally, int level) except NULL nogil:
        """The masses that a tally would have, were a cell to exist."""
        cdef Tally copy = Tally(self._room(level), tally.open)
        memcpy(copy.masses, tally.masses, self.demand.states * sizeof(double))
        self._enter(cell, &copy, level)
        return copy.masses

    cdef const double* _summary(self, const Cell* cell, int level) except NULL nogil:
        """What a cell amounts to when it exists and is all in reach."""
        cdef size_t size = self.demand.states * sizeof(double)
        cdef bint was_inside = self.is_inside
        cdef Tally tally
        if self.summary_numbers == NULL:
            self.summary_numbers = <uint32_t*>calloc(self.forest.cell_count, sizeof(uint32_t))
            if self.summary_numbers == NULL:
                with gil:
                    raise MemoryError
        cdef uint32_t* number = &self.summary_numbers[cell - self.forest.cells]
        if not number[0]:
            self._start(&tally, level)
            self.is_inside = True
            if cell.kind == EXCLUSIVE:
                self._exclusive(cell, &tally, level)
            else:
                self._independent(cell, NULL, &tally, level)
            self.is_inside = was_inside
            put_bytes(&self.summaries, tally.masses, size)
            number[0] = self.summaries.size // size
        return <const double*>(self.summaries.data + (number[0] - 1) * size)

    cdef inline int _review(self, Tally* tally, int level) except -1 nogil:
        """After a change. The tally of level 0 is the subject's own, and so bounds its chance."""
        cdef double total = take_stock(&self.demand, tally)
        if level == 0 and tally.open:
            self.bounds.low = 0 if self.may_fall else tally.masses[self.demand.states - 1]
            self.bounds.high = total
            if self.bounds.high < self.goal.low or self.bounds.low >= self.goal.high:
                self.is_bounded, tally.open = True, 0
        return spend(self.reach.meter, self.demand.states // 4)

    cdef inline int _start(self, Tally* tally, int level) except -1 nogil:
        tally.masses, tally.open = self._room(level), self.wanted | self.demand.unwanted
        memset(tally.masses, 0, self.demand.states * sizeof(double))
        tally.masses[0] = 1
        return 0

    cdef inline double* _room(self, int level) except NULL nogil:
        """Space for one tally at each level of nesting."""
        while self.rooms.size <= level * sizeof(double*):
            extend_zeroed(&self.rooms, sizeof(double*))
        cdef double** room = <double**>self.rooms.data + level
        if room[0] == NULL:
            room[0] = <double*>malloc(self.demand.states * sizeof(double))
            if room[0] == NULL:
                with gil:
                    raise MemoryError
        return room[0]
