# The boxes nearest to one in a box tree.

from libc.math cimport INFINITY
from libc.stdint cimport int32_t

from prtkq_stream.geometry.boxtree cimport Box, Branch, Entry, is_leaf


cdef enum:
    NEIGHBOURS = 8


cdef struct Nearest:
    double distances[NEIGHBOURS]  # squared, ascending
    int32_t entries[NEIGHBOURS]


cdef inline void find_nearest(
    const Branch* branches, size_t leaf, const Entry* entries, int32_t entry, Nearest* nearest
) noexcept nogil:
    """From its own leaf outward. Of equals the first stays, so a pile pairs off leaf by leaf."""
    cdef int at
    cdef size_t sibling
    for at in range(NEIGHBOURS):
        nearest.distances[at], nearest.entries[at] = INFINITY, -1
    _search(branches, leaf, entries, entry, nearest)
    while leaf:
        sibling = leaf + 1 if leaf & 1 else leaf - 1
        if _gap(&branches[sibling], &entries[entry].box) < nearest.distances[NEIGHBOURS - 1]:
            _search(branches, sibling, entries, entry, nearest)
        leaf = (leaf - 1) // 2


cdef inline void _search(
    const Branch* branches, size_t at, const Entry* entries, int32_t entry, Nearest* nearest
) noexcept nogil:
    cdef const Box* box = &entries[entry].box
    cdef int32_t other
    if is_leaf(&branches[at]):
        for other in range(branches[at].start, branches[at].end):
            if other != entry:
                _offer(nearest, entries, other, _distance(box, &entries[other].box))
        return
    cdef size_t near = 2 * at + 1, far = near + 1
    cdef double near_gap = _gap(&branches[near], box), far_gap = _gap(&branches[far], box)
    if far_gap < near_gap:
        near, far, near_gap, far_gap = far, near, far_gap, near_gap
    if near_gap < nearest.distances[NEIGHBOURS - 1]:
        _search(branches, near, entries, entry, nearest)
    if far_gap < nearest.distances[NEIGHBOURS - 1]:
        _search(branches, far, entries, entry, nearest)


cdef inline void _offer(
    Nearest* nearest, const Entry* entries, int32_t entry, double distance
) noexcept nogil:
    cdef int at = NEIGHBOURS - 1
    if distance >= nearest.distances[at]:
        return
    while at and nearest.distances[at - 1] >= distance and (
        nearest.distances[at - 1] > distance
        or entries[nearest.entries[at - 1]].item > entries[entry].item
    ):
        nearest.distances[at] = nearest.distances[at - 1]
        nearest.entries[at] = nearest.entries[at - 1]
        at -= 1
    nearest.distances[at], nearest.entries[at] = distance, entry


cdef inline double _distance(const Box* one, const Box* other) noexcept nogil:
    return (
        (one.side[0] - other.side[0]) ** 2 + (one.side[1] - other.side[1]) ** 2
        + (one.side[2] - other.side[2]) ** 2 + (one.side[3] - other.side[3]) ** 2
    )


cdef inline double _gap(const Branch* branch, const Box* box) noexcept nogil:
    """The least distance to any box of the branch."""
    cdef Box closest
    cdef int side
    for side in range(4):
        closest.side[side] = min(max(box.side[side], branch.low.side[side]), branch.high.side[side])
    return _distance(box, &closest)
