"""A stored segment's nodes as arrays: all of them, or only those that one search needs.

Nodes are added in document order, each after its ancestors, and numbered anew as they come.
"""

cimport cython
from libc.stdint cimport UINT64_MAX, uint32_t, uint64_t
from libc.string cimport memset

from prtkq_stream.segment.buffer cimport Buffer, Span, extend, put_uint32, release, reserve
from prtkq_stream.segment.nodes cimport NodeTable, append_node
from prtkq_stream.segment.postings cimport Joiner, PostingList, release_joiner
from prtkq_stream.segment.stored.lists cimport (
    NO_UNIT, ListReader, next_posting, offset_at, open_list,
)
from prtkq_stream.segment.stored.outline cimport NO_CROWN, Crown, Outline
from prtkq_stream.segment.stored.pages cimport (
    Page, PagedNode, Unit, find_unit, open_page, read_node,
)
from prtkq_stream.segment.stored.reading cimport body_of, damaged


cdef extern from * nogil:
    int lowest_bit "__builtin_ctzll"(uint64_t bits)


cdef enum:
    # Less is decoded in less time than getting the GIL back would take.
    SHORT_LIST_BYTES = 2048
    # A sparser list is quicker to step through than its ceilings would be.
    UNITS_FOR_AN_ENTRY = 100
    FEW_UNITS = 64


cdef View whole_view(Outline outline, list pages):
    cdef View view = View()
    cdef Buffer opened = Buffer(NULL, 0, 0)
    cdef uint32_t number, crown = 0
    try:
        for number in range(outline.counts.pages):
            open_page(<Page*>extend(&opened, sizeof(Page)), body_of(pages[number]), outline, number)
        with nogil:
            view.begin(outline, True)
            view.make_room(outline.counts.nodes)
            for number in range(outline.counts.pages):
                view._add_whole_page(<Page*>opened.data + number, &crown)
            put_uint32(&view._unit_starts, view.count)
            view.close()
    finally:
        release(&opened)
    if view.count != outline.counts.nodes or view.tree_count != outline.counts.trees:
        damaged("a segment's forest")
    view.unit_starts, view.unit_count = <uint32_t*>view._unit_starts.data, outline.counts.units
    view.outline = NULL
    return view


@cython.final
cdef class View(NodeTable):
    def __dealloc__(self):
        release(&self._numbers)
        release(&self._unit_starts)
        release(&self._crown_places)

    cdef int begin(self, Outline outline, bint is_whole) except -1 nogil:
        """The caller holds `outline` until the view is closed."""
        self.outline, self.open_crown = <void*>outline, NO_CROWN
        reserve(&self._crown_places, outline.counts.crown * sizeof(uint32_t))
        self.clear()
        if not is_whole:
            self.numbers = <uint32_t*>reserve(&self._numbers, sizeof(uint32_t))
            self.numbers[0] = 0
        return 0

    cdef inline int _make_room(self, size_t more) except -1 nogil:
        if self.numbers != NULL:
            self.numbers = <uint32_t*>reserve(&self._numbers, (self.count + more) * 4)
        return self.make_room(more)

    cdef inline uint32_t _parent_of(self, uint32_t unit) noexcept nogil:
        """The view's node from which a unit hangs. Units are asked for in order."""
        cdef const Crown* crown = (<Outline>self.outline).crown
        while self.open_crown != NO_CROWN and crown[self.open_crown].end_unit <= unit:
            self.open_crown = crown[self.open_crown].parent
        if self.open_crown == NO_CROWN:
            return 0
        return (<uint32_t*>self._crown_places.data)[self.open_crown]

    cdef Py_ssize_t add_crown(self, uint32_t index) except -1 nogil:
        """A tree's crown is added whole, or not at all."""
        cdef const Crown* crown = &(<Outline>self.outline).crown[index]
        self._make_room(1)
        cdef uint32_t node = append_node(
            self, self._parent_of(crown.unit), crown.exists, crown.kind, crown.is_unfavoured
        )
        if self.numbers != NULL:
            self.numbers[node] = crown.node
        (<uint32_t*>self._crown_places.data)[index] = node
        self.open_crown = index
        return node

    cdef int add_unit(
        self, const Page* page, uint32_t number, Unit unit, const Offsets* wanted
    ) except -1 nogil:
        """Add some nodes of a unit that is not in the crown. `wanted` has their ancestors too."""
        cdef uint32_t top_parent = self._parent_of(number), parent, offset, first
        cdef uint64_t bits
        cdef PagedNode node
        self._make_room(unit.size)
        for first in range(0, unit.size, 64):
            bits = wanted.bits[first >> 6]
            if unit.size - first < 64:
                bits &= ~(UINT64_MAX << unit.size - first)
            while bits:
                offset = first + lowest_bit(bits)
                bits &= bits - 1
                read_node(page, unit, offset, &node)
                parent = self.placed[offset - node.up] if offset else top_parent
                if parent != self.count - 1:
                    _check_is_open(self, parent)
                self.placed[offset] = append_node(
                    self, parent, node.probability * self.nodes[parent].exists, node.kind,
                    node.is_unfavoured,
                )
                if self.numbers != NULL:
                    self.numbers[self.count - 1] = page.first_node + unit.start + offset
        return 0

    cdef int _add_whole_page(self, const Page* page, uint32_t* crown) except -1 nogil:
        cdef Offsets every
        cdef Unit unit
        cdef uint32_t number
        memset(&every, 0xff, sizeof(every))
        for number in range(page.first_unit, page.first_unit + page.unit_count):
            put_uint32(&self._unit_starts, self.count)
            if crown[0] < (<Outline>self.outline).counts.crown and (
                (<Outline>self.outline).crown[crown[0]].unit == number
            ):
                self.add_crown(crown[0])
                crown[0] += 1
            else:
                find_unit(page, number, &unit)
                self.add_unit(page, number, unit, &every)
        return 0

    cdef PostingList decode_list(self, Span stored):
        """A list over a whole view."""
        cdef PostingList postings = PostingList()
        if stored.size < SHORT_LIST_BYTES:
            _fill(postings, self, stored)
        else:
            with nogil:
                _fill(postings, self, stored)
        return postings

    cdef int _decode_occurrences(self, Span stored, Buffer* nodes) except -1 nogil:
        cdef ListReader reader
        cdef uint32_t before = 0, node
        open_list(&reader, stored)
        while reader.unit != NO_UNIT:
            if reader.unit >= self.unit_count:
                damaged("a list")
            node = self.unit_starts[reader.unit] + offset_at(&reader)
            if not before < node < self.unit_starts[reader.unit + 1] or not self.nodes[node].exists:
                damaged("a list")
            put_uint32(nodes, node)
            before = node
            next_posting(&reader)
        return 0


cdef inline int _check_is_open(View view, uint32_t parent) except -1 nogil:
    """Only the last node and its ancestors can take a child, or subtrees would not be ranges."""
    cdef uint32_t node = view.count - 1
    while node > parent:
        node = view.nodes[node].parent
    return 0 if node == parent else damaged("a node's parent")


cdef int _fill(PostingList postings, View view, Span stored) except -1 nogil:
    cdef Buffer nodes = Buffer(NULL, 0, 0)
    cdef Joiner joiner
    memset(&joiner, 0, sizeof(joiner))
    try:
        view._decode_occurrences(stored, &nodes)
        postings.take_occurrences(<uint32_t*>nodes.data, nodes.size // sizeof(uint32_t))
        postings.derive_chances(view, &joiner)
        if <size_t>postings.count * UNITS_FOR_AN_ENTRY >= view.unit_count > FEW_UNITS:
            postings.derive_ceilings(view, view.unit_starts, view.unit_count)
    finally:
        release(&nodes)
        release_joiner(&joiner)
    return 0
