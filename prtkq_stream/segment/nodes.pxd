cimport cython
from libc.stdint cimport uint8_t, uint32_t

from prtkq_stream.segment.buffer cimport Buffer
from prtkq_stream.segment.records cimport Opening


# Nodes are numbered in document order, so a subtree is the range [number, end).
cdef struct Node:
    double exists  # the product of probabilities from the root of its tree
    uint32_t parent
    uint32_t end


cdef struct Offsets:
    uint32_t structure
    uint32_t content


@cython.final
cdef class NodeTable:
    cdef readonly bytes structure
    cdef readonly uint32_t count
    cdef readonly uint32_t tree_count
    cdef Node* nodes
    cdef uint8_t* kinds
    # The nearest ancestor-or-self that is a mux's child but not its likeliest, else 0.
    cdef uint32_t* unfavoured
    cdef Offsets* offsets  # one more than there are nodes
    cdef uint32_t* roots  # one more than there are trees
    cdef Buffer _nodes, _kinds, _unfavoured, _offsets, _roots

    cdef int _read_structure(self, const uint8_t* start, size_t size) except -1 nogil
    cdef int _derive_chances(self, const uint8_t* structure) except -1 nogil
    cdef void read_opening(self, uint32_t node, Opening* opening) noexcept
    cdef uint32_t tree_of(self, uint32_t node, uint32_t earlier_tree) noexcept nogil


cdef inline uint32_t child_towards(
    const Node* nodes, uint32_t parent, uint32_t sibling, uint32_t target
) noexcept nogil:
    """The child of `parent` that holds `target`, given a child `sibling` no later than it."""
    cdef int steps = 0
    while nodes[target].parent != parent:
        target = nodes[target].parent
        steps += 1
        # Climbing alone would make a descent through a deep chain quadratic.
        if steps > 6:
            if nodes[sibling].end > target:
                return sibling
            sibling = nodes[sibling].end
    return target


cdef inline uint32_t seek(
    const uint32_t* nodes, uint32_t count, uint32_t index, uint32_t target
) noexcept nogil:
    """The first index from `index` on whose node is not before `target`; `count` at most."""
    if nodes[index] >= target:
        return index
    cdef uint32_t step = 1, half
    while index + step < count and nodes[index + step] < target:
        index += step
        step *= 2
    step = min(step, count - index)
    while step > 1:
        half = step // 2
        index += half if nodes[index + half] < target else 0
        step -= half
    return index + 1


cdef inline uint32_t common_ancestor(
    const Node* nodes, uint32_t earlier, uint32_t later
) noexcept nogil:
    while later > earlier:
        later = nodes[later].parent
    return later
