from libc.stdint cimport uint8_t, uint32_t

from prtkq_stream.segment.buffer cimport Buffer


# Nodes are numbered in document order, so a subtree is the range [number, end).
cdef struct Node:
    double exists  # the product of probabilities from the root of its tree
    uint32_t parent
    uint32_t end


cdef class NodeTable:
    cdef readonly uint32_t count
    cdef readonly uint32_t tree_count
    cdef Node* nodes
    cdef uint8_t* kinds
    # The nearest ancestor-or-self that is a mux's child but not its likeliest, else 0.
    cdef uint32_t* unfavoured
    cdef uint32_t* roots  # one more than there are trees
    cdef Buffer _nodes, _kinds, _unfavoured, _roots

    cdef int clear(self) except -1 nogil
    cdef int make_room(self, size_t more) except -1 nogil
    cdef int close(self) except -1 nogil
    cdef uint32_t tree_of(self, uint32_t node, uint32_t earlier_tree) noexcept nogil


cdef inline uint32_t append_node(
    NodeTable table, uint32_t parent, double exists, uint8_t kind, bint is_unfavoured
) noexcept nogil:
    """Between `clear` and `close`, and after `make_room`."""
    cdef uint32_t node = table.count
    table.nodes[node] = Node(exists, parent, node + 1)
    table.kinds[node] = kind
    table.unfavoured[node] = node if is_unfavoured else table.unfavoured[parent]
    table.count += 1
    return node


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
