# A segment's outline: what must be known of its forest before any page of nodes is read.
#
# A node is in the *crown* if it has more descendants than fit a unit, or is a fragment's root.
# Each crown node is a *unit* by itself, and so is each whole subtree that hangs from the crown or
# is a small document. Units are numbered in document order, and lists name a node by its unit and
# its offset there. Given the crown, what is in one unit is independent of what is in another.
#
#     Header
#     crown           a Crown for each of its nodes
#     page units      uint32: the first unit of each page, and the count of units
#     page nodes      uint32: the same for nodes
#     passage nodes   uint32: the first node of each passage, and the count of nodes

cimport cython
from libc.stdint cimport uint8_t, uint32_t, uint64_t

from prtkq_stream.segment.buffer cimport Span
from prtkq_stream.segment.stored.reading cimport damaged


cdef enum:
    UNIT_NODES = 256  # at most, so that an offset is a byte
    NO_CROWN = 0x7FFFFFFF


cdef struct Header:
    uint32_t nodes
    uint32_t units
    uint32_t trees
    uint32_t crown
    uint32_t pages
    uint32_t passages
    uint32_t grain
    uint32_t unused


cdef struct Crown:
    double exists
    uint32_t node
    uint32_t end
    uint32_t unit
    uint32_t end_unit
    uint32_t parent  # in the crown, or NO_CROWN
    uint32_t tree
    uint32_t next_root  # of a root: where in the crown the next tree starts
    uint8_t kind
    uint8_t is_unfavoured
    uint8_t has_elements  # of a root: whether any of its tree's crown is ordinary
    uint8_t unused


@cython.final
cdef class Outline:
    cdef bytes block
    cdef Header counts
    cdef const Crown* crown
    cdef const uint32_t* page_units
    cdef const uint32_t* page_nodes
    cdef const uint32_t* passage_nodes
    cdef Span* pages  # the bodies of those read so far, which `held` keeps
    cdef list held

    cdef bint _has_sound_crown(self) noexcept nogil
    cdef uint32_t crown_over(self, uint32_t node) noexcept nogil


cdef struct Tree:
    uint32_t number
    uint32_t unit
    uint32_t end_unit
    uint32_t root  # in the crown; NO_CROWN for a tree that is one unit


cdef inline int find_tree(
    Outline outline, uint64_t unit, uint32_t* root, Tree* tree
) except -1 nogil:
    """The tree that holds a unit. Units are asked for in order, and `root` starts at 0."""
    cdef const Crown* crown = outline.crown
    cdef uint32_t count = outline.counts.crown, number
    if unit >= outline.counts.units:
        damaged("a list")
    while root[0] < count and crown[root[0]].end_unit <= unit:
        root[0] = crown[root[0]].next_root
    crown += root[0]
    if root[0] == count:
        number = outline.counts.trees - (outline.counts.units - unit)
    elif unit < crown.unit:
        number = crown.tree - (crown.unit - unit)
    else:
        tree[0] = Tree(crown.tree, crown.unit, crown.end_unit, root[0])
        return 0
    tree[0] = Tree(number, unit, unit + 1, NO_CROWN)
    return 0
