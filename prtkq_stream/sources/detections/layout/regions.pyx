"""Nested regions, built from the bottom up by joining whatever makes the smallest box.

A quadtree cuts at fixed lines, so two neighbours on either side of one meet only in a huge cell.
Here the detections decide where the cuts fall, and neighbours meet before strangers do.

Each round joins the disjoint pairs that are each other's best partner, or nearly.
"""

import numpy as np

from libc.math cimport hypot
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport free, qsort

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
    union_of,
)
from prtkq_stream.sources.detections.layout.nearest cimport NEIGHBOURS, Nearest, find_nearest

# A pair may join if neither has a partner this much better. Without slack, an evenly spaced row
# would take a round for every box.
cdef double SLACK = 1.05


cdef struct Wishes:
    double limit  # of the diagonal of a join
    int32_t count
    int32_t partners[NEIGHBOURS]  # the nearest first


cdef struct Pair:
    double size
    int32_t order, first, second


def nest(const double[:, ::1] boxes, const int64_t[::1] ends, const double[::1] x_scales):
    """Join each image's boxes, which end at `ends`, into a binary tree.

    Returns each join's two parts, diagonal and bounds. An image's joins stand where its boxes do,
    the whole last. Of its n boxes, part p is box p if p < n, and otherwise join p - n. A unit of
    x is `x_scales[image]` units of y long.
    """
    count = boxes.shape[0]
    result = np.zeros((count, 2), np.int32), np.zeros(count), np.zeros((count, 4))
    cdef int32_t[:, ::1] parts = result[0]
    cdef double[::1] sizes = result[1]
    cdef double[:, ::1] bounds = result[2]
    cdef int64_t image, start = 0, largest = 0
    for image in range(ends.shape[0]):
        largest = max(largest, ends[image] - (ends[image - 1] if image else 0))
    cdef _Joiner joiner = _Joiner(largest)
    with nogil:
        for image in range(ends.shape[0]):
            if ends[image] - start > 1:
                joiner.boxes, joiner.bounds = <const Box*>&boxes[start, 0], <Box*>&bounds[start, 0]
                joiner.parts, joiner.sizes = &parts[start, 0], &sizes[start]
                joiner.x_scale = x_scales[image]
                joiner.join_all(ends[image] - start)
            start = ends[image]
    return result


cdef class _Joiner:
    cdef const Box* boxes
    cdef Box* bounds
    cdef int32_t* parts
    cdef double* sizes
    cdef double x_scale
    cdef int32_t box_count, join_count
    cdef int32_t* loose  # the parts that have yet to be joined
    cdef Entry* entries
    cdef Branch* branches
    cdef Wishes* wishes  # by position in `loose`

    def __cinit__(self, size_t capacity):
        self.loose = <int32_t*>allocate(capacity, sizeof(int32_t))
        self.entries = <Entry*>allocate(capacity, sizeof(Entry))
        self.branches = <Branch*>allocate(most_branches(capacity), sizeof(Branch))
        self.wishes = <Wishes*>allocate(capacity, sizeof(Wishes))

    def __dealloc__(self):
        free(self.loose)
        free(self.entries)
        free(self.branches)
        free(self.wishes)

    cdef int join_all(self, int32_t count) except -1 nogil:
        cdef int32_t at
        self.box_count, self.join_count = count, 0
        for at in range(count):
            self.loose[at] = at
        while count > 1:
            for at in range(count):
                self.entries[at] = Entry(self._scaled(at), at)
            grow_tree(self.branches, 0, self.entries, 0, count)
            self._wish_below(0)
            count = self._join_pairs(count)
        return 0

    cdef inline const Box* _box(self, int32_t part) noexcept nogil:
        return &self.boxes[part] if part < self.box_count else &self.bounds[part - self.box_count]

    cdef inline Box _scaled(self, int32_t at) noexcept nogil:
        cdef Box box = self._box(self.loose[at])[0]
        box.side[XMIN] *= self.x_scale
        box.side[XMAX] *= self.x_scale
        return box

    cdef void _wish_below(self, size_t at) noexcept nogil:
        cdef int32_t entry
        cdef Nearest nearest
        if not is_leaf(&self.branches[at]):
            self._wish_below(2 * at + 1)
            self._wish_below(2 * at + 2)
            return
        for entry in range(self.branches[at].start, self.branches[at].end):
            find_nearest(self.branches, at, self.entries, entry, &nearest)
            _choose_partners(self.entries, entry, &nearest, &self.wishes[self.entries[entry].item])

    cdef int32_t _join_pairs(self, int32_t count) except -1 nogil:
        """Join the pairs that both sides wish for, the smallest first; return how many are left."""
        cdef size_t wished = 0, found, at
        for at in range(<size_t>count):
            wished += self.wishes[at].count
        cdef Pair* pairs = <Pair*>allocate(wished, sizeof(Pair))
        found = self._list_pairs(count, pairs)
        qsort(pairs, found, sizeof(Pair), _smaller_pair)
        cdef int32_t left = 0, join, first_join = self.join_count
        for at in range(found):
            if self.loose[pairs[at].first] >= 0 and self.loose[pairs[at].second] >= 0:
                self._join(&pairs[at])
        free(pairs)
        for at in range(<size_t>count):
            if self.loose[at] >= 0:
                self.loose[left] = self.loose[at]
                left += 1
        for join in range(first_join, self.join_count):
            self.loose[left] = self.box_count + join
            left += 1
        return left

    cdef size_t _list_pairs(self, int32_t count, Pair* pairs) noexcept nogil:
        cdef size_t found = 0
        cdef int32_t first, second, wish
        cdef Box one, other
        cdef double size
        for first in range(count):
            for wish in range(self.wishes[first].count):
                second = self.wishes[first].partners[wish]
                if second < first and _wishes_for(&self.wishes[second], first):
                    continue  # listed from its other side
                one, other = self._scaled(first), self._scaled(second)
                size = _diagonal(union_of(&one, &other))
                if size <= self.wishes[first].limit and size <= self.wishes[second].limit:
                    pairs[found] = Pair(size, found, first, second)
                    found += 1
        return found

    cdef inline void _join(self, const Pair* pair) noexcept nogil:
        cdef int32_t first = self.loose[pair.first], second = self.loose[pair.second]
        self.parts[2 * self.join_count], self.parts[2 * self.join_count + 1] = first, second
        self.sizes[self.join_count] = pair.size
        self.bounds[self.join_count] = union_of(self._box(first), self._box(second))
        self.join_count += 1
        self.loose[pair.first] = self.loose[pair.second] = -1


cdef inline bint _wishes_for(const Wishes* wishes, int32_t partner) noexcept nogil:
    cdef int32_t wish
    for wish in range(wishes.count):
        if wishes.partners[wish] == partner:
            return True
    return False


cdef int _smaller_pair(const void* left, const void* right) noexcept nogil:
    cdef const Pair* one = <const Pair*>left
    cdef const Pair* other = <const Pair*>right
    if one.size != other.size:
        return -1 if one.size < other.size else 1
    return one.order - other.order


cdef inline double _diagonal(Box box) noexcept nogil:
    return hypot(box.side[XMAX] - box.side[XMIN], box.side[YMAX] - box.side[YMIN])


cdef inline void _choose_partners(
    const Entry* entries, int32_t entry, const Nearest* nearest, Wishes* wishes
) noexcept nogil:
    """Sifts by squared diagonals, with a margin; `_list_pairs` applies the exact limit."""
    cdef double squares[NEIGHBOURS]
    cdef int at, best = 0, count = 0
    cdef Box both
    while count < NEIGHBOURS and nearest.entries[count] >= 0:
        both = union_of(&entries[entry].box, &entries[nearest.entries[count]].box)
        squares[count] = (
            (both.side[XMAX] - both.side[XMIN]) ** 2 + (both.side[YMAX] - both.side[YMIN]) ** 2
        )
        best = count if squares[count] < squares[best] else best
        count += 1
    both = union_of(&entries[entry].box, &entries[nearest.entries[best]].box)
    wishes.limit, wishes.count = _diagonal(both) * SLACK, 0
    for at in range(count):
        wishes.partners[wishes.count] = entries[nearest.entries[at]].item
        wishes.count += squares[at] <= squares[best] * SLACK * SLACK * (1 + 1e-9)
