"""Greedy matching of outlines by their overlap: the kernel of `spots.py`.

In order of rank, a detection that follows no other leads every free one on its spot. That is done
within each class, where followers are duplicates, and then across classes, where they are rivals.
"""

import numpy as np

from libc.math cimport fabs, isnan
from libc.stdint cimport int32_t, int64_t, uint8_t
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
)
from prtkq_stream.sources.detections.layout.rings cimport (
    MOST_CLIPPED,
    Point,
    Ring,
    convex_overlap,
    is_convex,
    signed_area,
)

# Intersection over union, at the level where detection benchmarks call two boxes a match.
cdef double SAME_SPOT = 0.5
cdef double ROUNDING = 1e-6


cdef enum:
    FREE = -1


cdef struct Member:
    double score, area  # the score is 0 if it is certain
    const double* outline
    Py_ssize_t outline_size
    int64_t row
    int32_t spelling, kind  # its class's place in the alphabet; the class, however spelled
    int32_t leader, follower, last_follower  # by rank


cdef struct Remaining:
    double least_area
    bint any_free


def convex(const double[:, ::1] corners, const int64_t[::1] starts):
    """Whether each outline is an upright box or a convex polygon."""
    result = np.ones(starts.shape[0] - 1, np.uint8)
    cdef uint8_t[::1] flags = result
    cdef Py_ssize_t row
    for row in range(flags.shape[0]):
        if starts[row + 1] > starts[row]:
            flags[row] = is_convex(_ring(corners, starts, row))
    return result.view(bool)


cdef inline Ring _ring(
    const double[:, ::1] corners, const int64_t[::1] starts, int64_t row
) noexcept nogil:
    return Ring(<const Point*>&corners[starts[row], 0], starts[row + 1] - starts[row])


cdef class Matcher:
    cdef const double[::1] scores
    cdef const double[:, ::1] bounds, corners, solid_corners
    cdef const int64_t[::1] starts, solid_starts
    cdef const int32_t[::1] classes, spellings, kinds
    cdef object shared_area
    cdef int64_t[::1] rows, spots, spot_of_kind
    cdef int64_t row_count, spot_count
    cdef Member* members
    cdef int64_t* by_kind
    cdef Entry* entries
    cdef Branch* branches
    cdef Remaining* remaining

    def __init__(self, detections, scores, spellings, kinds, solids, shared_area):
        """`solids` are the outlines to measure; `shared_area(row, row)` decides the hard pairs."""
        self.scores, self.classes, self.bounds = scores, detections.classes, detections.bounds
        self.corners, self.starts = detections.corners, detections.starts
        self.solid_corners, self.solid_starts = solids.corners, solids.starts
        self.spellings, self.kinds, self.shared_area = spellings, kinds, shared_area

    def spots_in(self, const int64_t[::1] ends):
        """The surviving rows of images that end at `ends`, their spots, and where spots end."""
        cdef int64_t image, largest = 0
        for image in range(ends.shape[0]):
            largest = max(largest, ends[image] - (ends[image - 1] if image else 0))
        rows, spots = np.empty((2, self.scores.shape[0]), np.int64)
        spot_ends = np.empty(ends.shape[0], np.int64)
        cdef int64_t[::1] ends_out = spot_ends
        self.rows, self.spots = rows, spots
        self.spot_of_kind = np.full(self.kinds.shape[0], -1, np.int64)
        self.row_count = self.spot_count = 0
        try:
            self._allocate(largest)
            with nogil:
                for image in range(ends.shape[0]):
                    self._match_image(ends[image - 1] if image else 0, ends[image])
                    ends_out[image] = self.spot_count
        finally:
            self._release()
        return rows[:self.row_count], spots[:self.row_count], spot_ends

    cdef _allocate(self, size_t count):
        self.members = <Member*>allocate(count, sizeof(Member))
        self.by_kind = <int64_t*>allocate(count, sizeof(int64_t))
        self.entries = <Entry*>allocate(count, sizeof(Entry))
        self.branches = <Branch*>allocate(most_branches(count), sizeof(Branch))
        self.remaining = <Remaining*>allocate(most_branches(count), sizeof(Remaining))

    cdef _release(self):
        free(self.members)
        free(self.by_kind)
        free(self.entries)
        free(self.branches)
        free(self.remaining)
        self.members = self.by_kind = self.entries = self.branches = self.remaining = NULL

    cdef int _match_image(self, int64_t start, int64_t end) except -1 nogil:
        cdef int32_t rank, count = end - start, scored = 0, survivors = 0, first = 0
        for rank in range(count):
            self.members[rank] = self._member(start + rank)
            scored += self.members[rank].score > 0
        qsort(self.members, count, sizeof(Member), _by_rank)
        for rank in range(scored):
            self.by_kind[rank] = <int64_t>self.members[rank].kind << 32 | rank
        qsort(self.by_kind, scored, sizeof(int64_t), _ascending)
        for rank in range(1, scored + 1):
            if rank == scored or self.by_kind[rank] >> 32 != self.by_kind[first] >> 32:
                self._match(self.by_kind + first, rank - first, True)
                first = rank
        for rank in range(count):
            if rank >= scored or self.members[rank].leader == rank:
                self.members[rank].leader = FREE
                self.by_kind[survivors] = rank
                survivors += 1
        self._match(self.by_kind, survivors - (count - scored), False)
        self._list_spots(survivors)
        return 0

    cdef inline Member _member(self, int64_t row) noexcept nogil:
        cdef Member member
        cdef const Box* box = self._box(row)
        member.row, member.score = row, 0 if isnan(self.scores[row]) else self.scores[row]
        member.spelling = self.spellings[self.classes[row]]
        member.kind = self.kinds[self.classes[row]]
        member.leader = member.follower = FREE
        member.outline_size = 2 * (self.starts[row + 1] - self.starts[row])
        if member.outline_size:
            member.outline = &self.corners[self.starts[row], 0]
            member.area = fabs(signed_area(_ring(self.solid_corners, self.solid_starts, row)))
        else:
            member.outline, member.outline_size = <const double*>box, 4
            member.area = (box.side[XMAX] - box.side[XMIN]) * (box.side[YMAX] - box.side[YMIN])
        return member

    cdef inline const Box* _box(self, int64_t row) noexcept nogil:
        return <const Box*>&self.bounds[row, 0]

    cdef int _match(self, const int64_t* ranks, int32_t count, bint same_kind) except -1 nogil:
        """Give each of these members, whose ranks ascend in the low 32 bits, a leader."""
        cdef int32_t at, rank
        if count == 0:
            return 0
        for at in range(count):
            rank = <int32_t>ranks[at]
            self.entries[at] = Entry(self._box(self.members[rank].row)[0], rank)
        grow_tree(self.branches, 0, self.entries, 0, count)
        self._note_areas(0)
        for at in range(count):
            rank = <int32_t>ranks[at]
            if self.members[rank].leader == FREE:
                self.members[rank].leader = rank
                self._lead(0, &self.members[rank], same_kind)
        return 0

    cdef double _note_areas(self, size_t at) noexcept nogil:
        cdef const Branch* branch = &self.branches[at]
        cdef double least = self.members[self.entries[branch.start].item].area
        cdef int32_t entry
        if is_leaf(branch):
            for entry in range(branch.start, branch.end):
                least = min(least, self.members[self.entries[entry].item].area)
        else:
            least = self._note_areas(2 * at + 1)
            least = min(least, self._note_areas(2 * at + 2))
        self.remaining[at] = Remaining(least, True)
        return least

    cdef int _lead(self, size_t at, const Member* leader, bint same_kind) except -1 nogil:
        """Take the free members on the leader's spot; true if the branch has any left."""
        cdef const Branch* branch = &self.branches[at]
        cdef const Box* box = self._box(leader.row)
        cdef Remaining* left = &self.remaining[at]
        cdef Member* member
        cdef int32_t entry
        if not left.any_free or not _may_match(branch, left.least_area, box, leader.area):
            return left.any_free
        if not is_leaf(branch):
            left.any_free = self._lead(2 * at + 1, leader, same_kind)
            left.any_free |= self._lead(2 * at + 2, leader, same_kind)
            return left.any_free
        left.any_free = False
        for entry in range(branch.start, branch.end):
            member = &self.members[self.entries[entry].item]
            if member.leader != FREE:
                continue
            if (member.kind == leader.kind) == same_kind and self._on_one_spot(leader, member):
                member.leader = leader.leader
            else:
                left.any_free = True
        return left.any_free

    cdef inline int _on_one_spot(self, const Member* one, const Member* other) except -1 nogil:
        cdef const Box* first = self._box(one.row)
        cdef const Box* second = self._box(other.row)
        cdef double needed = (one.area + other.area) * SAME_SPOT / (1 + SAME_SPOT)
        if needed == 0:  # all that can be said of points
            return _between(first, second, second)
        # Exact for upright boxes, and a bound that spares most polygons the real intersection.
        if min(_common_area(first, second, second), one.area, other.area) < needed:
            return False
        if one.outline_size == 4 and other.outline_size == 4:
            return True
        cdef double shared = self._convex_overlap(one.row, other.row)
        if shared < 0 or fabs(shared - needed) < ROUNDING * needed:
            with gil:
                shared = self.shared_area(one.row, other.row)
        return shared >= needed

    cdef double _convex_overlap(self, int64_t one, int64_t other) noexcept nogil:
        """Negative if the outlines are too intricate."""
        cdef Point boxes[2][4]
        cdef Ring first = self._solid(one, boxes[0]), second = self._solid(other, boxes[1])
        if max(first.count, second.count) > MOST_CLIPPED:
            return -1
        return convex_overlap(first, second) if is_convex(first) and is_convex(second) else -1

    cdef inline Ring _solid(self, int64_t row, Point* room) noexcept nogil:
        cdef const double* side = &self.bounds[row, 0]
        if self.solid_starts[row + 1] > self.solid_starts[row]:
            return _ring(self.solid_corners, self.solid_starts, row)
        room[0], room[1] = Point(side[XMIN], side[YMIN]), Point(side[XMAX], side[YMIN])
        room[2], room[3] = Point(side[XMAX], side[YMAX]), Point(side[XMIN], side[YMAX])
        return Ring(room, 4)

    cdef void _list_spots(self, int32_t survivors) noexcept nogil:
        cdef int32_t at, rank
        cdef Member* leader
        for at in range(survivors):
            rank = <int32_t>self.by_kind[at]
            if self.members[rank].leader in (FREE, rank):
                self.members[rank].leader = self.members[rank].last_follower = rank
            else:
                leader = &self.members[self.members[rank].leader]
                self.members[leader.last_follower].follower = rank
                leader.last_follower = rank
        for at in range(survivors):
            rank = <int32_t>self.by_kind[at]
            if self.members[rank].leader == rank:
                self._list_spot(rank)

    cdef inline void _list_spot(self, int32_t rank) noexcept nogil:
        """Two followers of one class may both match the leader; the likelier stays."""
        while rank != FREE:
            if self.spot_of_kind[self.members[rank].kind] != self.spot_count:
                self.spot_of_kind[self.members[rank].kind] = self.spot_count
                self.rows[self.row_count] = self.members[rank].row
                self.spots[self.row_count] = self.spot_count
                self.row_count += 1
            rank = self.members[rank].follower
        self.spot_count += 1


cdef inline bint _may_match(
    const Branch* branch, double least_area, const Box* box, double area
) noexcept nogil:
    """A match shares at least SAME_SPOT of either one's area."""
    if area == 0:
        return least_area == 0 and _between(box, &branch.low, &branch.high)
    cdef double enough = max(area, least_area) * SAME_SPOT * (1 - ROUNDING)
    return min(area, _common_area(box, &branch.low, &branch.high)) >= enough


cdef inline double _common_area(const Box* box, const Box* low, const Box* high) noexcept nogil:
    """Of `box` and the one from the minimum of `low` to the maximum of `high`."""
    cdef double width = min(box.side[XMAX], high.side[XMAX]) - max(box.side[XMIN], low.side[XMIN])
    cdef double height = min(box.side[YMAX], high.side[YMAX]) - max(box.side[YMIN], low.side[YMIN])
    return max(width, 0.0) * max(height, 0.0)


cdef inline bint _between(const Box* box, const Box* low, const Box* high) noexcept nogil:
    cdef int side
    for side in range(4):
        if not low.side[side] <= box.side[side] <= high.side[side]:
            return False
    return True


cdef int _by_rank(const void* left, const void* right) noexcept nogil:
    """The likeliest first. The order of the input must not matter, even among equal scores."""
    cdef const Member* one = <const Member*>left
    cdef const Member* other = <const Member*>right
    cdef Py_ssize_t at
    if one.score != other.score:
        return -1 if one.score > other.score else 1
    for at in range(min(one.outline_size, other.outline_size)):
        if one.outline[at] != other.outline[at]:
            return -1 if one.outline[at] < other.outline[at] else 1
    if one.outline_size != other.outline_size:
        return -1 if one.outline_size < other.outline_size else 1
    return one.spelling - other.spelling


cdef int _ascending(const void* left, const void* right) noexcept nogil:
    cdef int64_t one = (<const int64_t*>left)[0], other = (<const int64_t*>right)[0]
    return (one > other) - (one < other)
