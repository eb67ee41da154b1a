# A k-d tree over boxes, each taken as a point in four dimensions: near means near in place and
# alike in size. Branch k has the children 2k + 1 and 2k + 2.

from libc.stdint cimport int32_t, uint64_t
from libc.stdlib cimport malloc


cdef enum:
    LEAF_SIZE = 12

cdef enum:
    XMIN, YMIN, XMAX, YMAX


cdef struct Box:
    double side[4]


cdef struct Entry:
    Box box
    int32_t item


cdef struct Branch:
    Box low, high  # the least and the greatest of each side
    int32_t start, end


cdef inline void* allocate(size_t count, size_t size) except NULL nogil:
    cdef void* memory = malloc((count + 1) * size)
    if memory == NULL:
        with gil:
            raise MemoryError
    return memory


cdef inline size_t most_branches(size_t entries) noexcept nogil:
    return 4 * (entries // LEAF_SIZE + 1)


cdef inline bint is_leaf(const Branch* branch) noexcept nogil:
    return branch.end - branch.start <= LEAF_SIZE


cdef inline Box union_of(const Box* one, const Box* other) noexcept nogil:
    cdef Box both
    both.side[XMIN] = min(one.side[XMIN], other.side[XMIN])
    both.side[YMIN] = min(one.side[YMIN], other.side[YMIN])
    both.side[XMAX] = max(one.side[XMAX], other.side[XMAX])
    both.side[YMAX] = max(one.side[YMAX], other.side[YMAX])
    return both


cdef inline void grow_tree(
    Branch* branches, size_t at, Entry* entries, int32_t start, int32_t end
) noexcept nogil:
    """Make branch `at` of the entries from `start` to `end`, which it reorders."""
    cdef Box low = entries[start].box, high = low
    cdef int32_t entry, middle = start + (end - start) // 2
    cdef int side, widest = 0
    for entry in range(start + 1, end):
        for side in range(4):
            low.side[side] = min(low.side[side], entries[entry].box.side[side])
            high.side[side] = max(high.side[side], entries[entry].box.side[side])
    branches[at] = Branch(low, high, start, end)
    if is_leaf(&branches[at]):
        return
    for side in range(1, 4):
        if high.side[side] - low.side[side] > high.side[widest] - low.side[widest]:
            widest = side
    _partition(entries, start, end - 1, middle, widest)
    grow_tree(branches, 2 * at + 1, entries, start, middle)
    grow_tree(branches, 2 * at + 2, entries, middle, end)


cdef inline void _partition(
    Entry* entries, int32_t first, int32_t last, int32_t middle, int side
) noexcept nogil:
    """Quickselect, with scattered pivots so that no regular order of the input is slow."""
    cdef uint64_t state = last
    cdef int32_t left, right
    cdef double pivot
    while first < last:
        state = state * 6364136223846793005ULL + 1442695040888963407ULL
        pivot = entries[first + (((state >> 32) * (last - first + 1)) >> 32)].box.side[side]
        left, right = first, last
        while left <= right:
            while entries[left].box.side[side] < pivot:
                left += 1
            while entries[right].box.side[side] > pivot:
                right -= 1
            if left <= right:
                entries[left], entries[right] = entries[right], entries[left]
                left += 1
                right -= 1
        if middle <= right:
            last = right
        elif middle >= left:
            first = left
        else:
            return
