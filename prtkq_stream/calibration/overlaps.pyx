"""How the better-scored boxes of its image overlap each detection."""

cimport cython
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport free

from prtkq_stream.geometry.boxtree cimport (
    XMAX,
    XMIN,
    YMAX,
    YMIN,
    Box,
    Branch,
    Entry,
    allocate,
    grow_tree,
    is_leaf,
    most_branches,
)

import numpy as np

OVERLAP_TERMS = (
    *("same-class-overlap", "same-class-inside", "same-class-around"),
    *("same-class-overlap-by-score", "same-class-inside-by-score", "same-class-around-by-score"),
    *("other-class-overlap-by-score", "other-class-inside-by-score"),
)


# In the order of OVERLAP_TERMS.
cdef struct Terms:
    double overlap, inside, around
    double overlap_by_score, inside_by_score, around_by_score
    double other_overlap_by_score, other_inside_by_score


def greatest_overlaps(candidates):
    """A column for each of OVERLAP_TERMS: its greatest value over better boxes off the spot."""
    terms = np.zeros((len(candidates.scores), len(OVERLAP_TERMS)))
    if len(terms):
        _Search(candidates).fill(terms)
    return terms


@cython.final
cdef class _Search:
    cdef const double[:, ::1] bounds
    cdef const double[::1] scores
    cdef const int64_t[::1] classes, spots, images, by_image
    cdef Entry* entries
    cdef Branch* branches

    def __cinit__(self, candidates):
        self.bounds = np.ascontiguousarray(candidates.bounds, np.float64)
        self.scores = np.ascontiguousarray(candidates.scores, np.float64)
        self.classes = np.ascontiguousarray(candidates.classes, np.int64)
        self.spots = np.ascontiguousarray(candidates.spots, np.int64)
        self.images = np.ascontiguousarray(candidates.images, np.int64)
        self.by_image = np.argsort(candidates.images, kind="stable")
        self.entries = <Entry*>allocate(len(self.scores), sizeof(Entry))
        self.branches = <Branch*>allocate(most_branches(len(self.scores)), sizeof(Branch))

    def __dealloc__(self):
        free(self.entries)
        free(self.branches)

    def fill(self, double[:, ::1] terms):
        cdef int32_t count = len(self.scores), start = 0, end, at, row
        with nogil:
            for at in range(count):
                row = self.by_image[at]
                self.entries[at] = Entry((<const Box*>&self.bounds[row, 0])[0], row)
            while start < count:
                end = self.end_of_image(start, count)
                grow_tree(self.branches, 0, self.entries, start, end)
                for at in range(start, end):
                    self.visit(0, &self.entries[at], <Terms*>&terms[self.entries[at].item, 0])
                start = end

    cdef int32_t end_of_image(self, int32_t start, int32_t count) noexcept nogil:
        cdef int32_t end = start
        while end < count and self.images[self.by_image[end]] == self.images[self.by_image[start]]:
            end += 1
        return end

    cdef void visit(self, size_t at, const Entry* own, Terms* terms) noexcept nogil:
        cdef const Branch* branch = &self.branches[at]
        cdef int32_t other
        if (
            branch.low.side[XMIN] >= own.box.side[XMAX]
            or branch.low.side[YMIN] >= own.box.side[YMAX]
            or branch.high.side[XMAX] <= own.box.side[XMIN]
            or branch.high.side[YMAX] <= own.box.side[YMIN]
        ):
            return
        if is_leaf(branch):
            for other in range(branch.start, branch.end):
                self.compare(own, &self.entries[other], terms)
        else:
            self.visit(2 * at + 1, own, terms)
            self.visit(2 * at + 2, own, terms)

    cdef void compare(self, const Entry* own, const Entry* other, Terms* terms) noexcept nogil:
        cdef double shared = _shared_area(&own.box, &other.box), score
        if shared <= 0:
            return
        score = self.scores[other.item]
        if score <= self.scores[own.item] or self.spots[other.item] == self.spots[own.item]:
            return
        cdef double area = _shared_area(&own.box, &own.box)
        cdef double other_area = _shared_area(&other.box, &other.box)
        cdef double overlap = shared / (area + other_area - shared)
        cdef double inside = shared / area, around = shared / other_area
        if self.classes[other.item] == self.classes[own.item]:
            _raise_to(&terms.overlap, overlap)
            _raise_to(&terms.inside, inside)
            _raise_to(&terms.around, around)
            _raise_to(&terms.overlap_by_score, overlap * score)
            _raise_to(&terms.inside_by_score, inside * score)
            _raise_to(&terms.around_by_score, around * score)
        else:
            _raise_to(&terms.other_overlap_by_score, overlap * score)
            _raise_to(&terms.other_inside_by_score, inside * score)


cdef inline double _shared_area(const Box* one, const Box* other) noexcept nogil:
    return _shared_length(one, other, XMIN, XMAX) * _shared_length(one, other, YMIN, YMAX)


cdef inline double _shared_length(const Box* a, const Box* b, int low, int high) noexcept nogil:
    return max(min(a.side[high], b.side[high]) - max(a.side[low], b.side[low]), 0.0)


cdef inline void _raise_to(double* term, double value) noexcept nogil:
    if value > term[0]:
        term[0] = value
