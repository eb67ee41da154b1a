"""Looks around single subjects, for evidence and explanations."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdint cimport uint32_t

from prtkq_stream.search.near import crowds
from prtkq_stream.segment.parts import Pack

from prtkq_stream.geometry.plane cimport Box
from prtkq_stream.search.near.forest cimport INDEPENDENT, LEAF, Cell, exact
from prtkq_stream.search.near.meter cimport Meter, allow, spend, timer
from prtkq_stream.search.near.objects cimport Object, outline_of
from prtkq_stream.search.near.reach cimport may_reach, reaches
from prtkq_stream.search.near.site cimport Site
from prtkq_stream.search.near.weigh cimport Bounds, Weigher
from prtkq_stream.segment.buffer cimport Buffer, release, reserve


@cython.final
cdef class Probe:
    cdef Site site
    cdef Meter meter
    cdef Py_ssize_t tree
    # The neighbours found.
    cdef size_t count, rivals, room
    cdef const Object** likeliest
    cdef Buffer memory

    def __init__(self, part, near, double deadline):
        self.meter, self.site, self.tree = timer(deadline), Site(), -1
        self.site.open(part, near, &self.meter)

    def __dealloc__(self):
        release(&self.memory)

    @property
    def scaling(self):
        return self.site.scaling

    def own_chance(self, uint32_t tree, uint32_t node):
        """That an element exists and has the subject's keyword; None if it is no candidate."""
        cdef Py_ssize_t subject = self.site.find(tree, node)
        return None if subject < 0 else self.site.subjects.items[subject].exists

    def chance(self, uint32_t tree, uint32_t node):
        """That a candidate's neighbours are as asked, given that it exists."""
        self._turn_to(tree, node)
        cdef Weigher weigher = Weigher(self.site.near)
        weigher.turn_to(self.site.forest)
        try:
            with nogil:
                weigher.weigh(&self.site.reach, &self.site.stand, Bounds(0, INFINITY))
        except crowds.CrowdError:
            raise crowds.too_crowded(self.site.part, self.tree) from None
        return weigher.bounds.low

    def neighbours(self, uint32_t tree, uint32_t node, size_t shown):
        """Those that may exist with a candidate, those that cannot, and the likeliest of the first.

        The last are (chance, tree, node). Ask a probe of one keyword, so that none counts twice.
        """
        self._turn_to(tree, node)
        self.count, self.rivals, self.room = 0, 0, shown
        self.likeliest = <const Object**>reserve(&self.memory, shown * sizeof(void*))
        try:
            with nogil:
                self._climb()
        except crowds.CrowdError:
            raise crowds.too_crowded(self.site.part, self.tree) from None
        cdef const Object* item
        cdef list likeliest = []
        for item in self.likeliest[:min(self.count, shown)]:
            likeliest.append((item.exists, item.place >> 32, <uint32_t>item.place))
        return self.count, self.rivals, likeliest

    cdef int _turn_to(self, uint32_t tree, uint32_t node) except -1:
        cdef Py_ssize_t subject = self.site.find(tree, node)
        if subject < 0:
            raise KeyError((tree, node))
        if self.site.forest is None:
            self.site.plant()
        tree = tree if type(self.site.part) is Pack else 0
        if tree != self.tree:
            allow(&self.meter, crowds.STEPS_FOR_A_DOCUMENT)
        self.meter.allowance += crowds.STEPS_FOR_A_CANDIDATE
        self.tree = tree
        self.site.turn_to(subject, tree)
        return 0

    cdef int _climb(self) except -1 nogil:
        cdef const Cell* cell = &self.site.forest.cells[self.site.stand.cell]
        cdef const Cell* done = NULL
        while True:
            self._visit(cell, done, cell.kind != INDEPENDENT)
            if not cell.parent:
                return 0
            done, cell = cell, &self.site.forest.cells[cell.parent]

    cdef int _visit(self, const Cell* cell, const Cell* done, bint is_rival) except -1 nogil:
        cdef const Cell* child
        cdef const Object* item
        cdef Box bounds
        cdef int index
        spend(&self.meter, cell.count)
        for index in range(cell.count):
            child = &self.site.forest.cells[cell.first + index]
            bounds = exact(&child.bounds)
            if child == done or not may_reach(&self.site.reach, &bounds):
                continue
            if child.kind != LEAF:
                self._visit(child, NULL, is_rival)
                continue
            item = &self.site.forest.objects.items[child.first]
            if not reaches(&self.site.reach, outline_of(self.site.forest.objects, item)):
                continue
            if is_rival:
                self.rivals += 1
            else:
                self._keep_if_likely(item)
        return 0

    cdef inline int _keep_if_likely(self, const Object* item) except -1 nogil:
        cdef size_t last = min(self.count, self.room), at = last
        self.count += 1
        while at and _is_likelier(item, self.likeliest[at - 1]):
            if at < self.room:
                self.likeliest[at] = self.likeliest[at - 1]
            at -= 1
        if at < self.room:
            self.likeliest[at] = item
        return spend(&self.meter, (last - at) // 4)


cdef inline bint _is_likelier(const Object* item, const Object* other) noexcept nogil:
    # However a document is sliced, equal chances stay in document order.
    if fabs(item.exists - other.exists) > 1e-12:
        return item.exists > other.exists
    return item.place < other.place
