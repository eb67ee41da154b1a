"""Gathers a part's objects from its keyword lists, shapes and nodes.

A sliced document is read whole, with its spine's elements as gates, so its cuts leave no trace.
"""

cimport cython
from libc.stdint cimport UINT64_MAX, uint32_t

from prtkq_stream.errors import StoreError
from prtkq_stream.search.near.doubts import TANGLED
from prtkq_stream.search.near.matches import load_lists, spine_keywords
from prtkq_stream.search.near.readings import find_readings
from prtkq_stream.segment.parts import Pack

from prtkq_stream.search.near.meter cimport Meter, check, timer
from prtkq_stream.search.near.objects cimport Gate, Object, Objects, Run, place_of
from prtkq_stream.segment.buffer cimport (
    Buffer, extend, extend_zeroed, put_bytes, put_uint32, release,
)
from prtkq_stream.segment.nodes cimport NodeTable, seek
from prtkq_stream.segment.postings cimport PostingList
from prtkq_stream.segment.records cimport MUX
from prtkq_stream.segment.shapes cimport Shapes

cdef uint32_t HAS_READINGS = 1u << 31


# A node on the way down to the object at hand.
cdef struct Ancestor:
    uint32_t node
    uint32_t gate  # the nearest at or above it


def gather(part, tuple keywords not None, double deadline):
    """The part's objects that have any of the keywords, deleted documents' too."""
    cdef _Gatherer gatherer = _Gatherer(deadline)
    cdef Objects objects = gatherer.objects
    lists = load_lists(part, keywords, deadline)
    if any(map(any, lists)) and any([segment.extra("shapes") for segment in part.segments]):
        owned = {} if type(part) is Pack else spine_keywords(part, lists)
        gatherer.readings, tangled = find_readings(part, lists, owned, deadline)
        objects.doubts = dict.fromkeys(tangled, TANGLED)
        if type(part) is Pack:
            gatherer.read_pack(part, lists)
        else:
            gatherer.read_sliced(part, lists, owned)
    objects.settle()
    return objects


cdef list _row_ends(list rows):
    ends = list(range(1, len(rows) + 1))
    for number in range(len(rows) - 1, 0, -1):
        ends[rows[number].parent] = max(ends[rows[number].parent], ends[number])
    return ends


@cython.final
cdef class _Gatherer:
    cdef Objects objects
    cdef Meter meter
    cdef Buffer marks, ancestors, climbed
    cdef object readings
    # The segment at hand.
    cdef int segment
    cdef NodeTable table
    cdef Shapes shapes
    cdef uint32_t* keywords  # by shape
    # The tree at hand.
    cdef uint32_t tree
    cdef double scale  # the chance that its surroundings exist
    cdef bint has_pages

    def __init__(self, double deadline):
        self.objects, self.meter = Objects(), timer(deadline)
        self._add_gate(Gate(0, UINT64_MAX, 1, 0, 0, False), True)

    def __dealloc__(self):
        release(&self.marks)
        release(&self.ancestors)
        release(&self.climbed)

    cdef int read_pack(self, pack, list lists) except -1:
        self._load(pack, 0, lists[0])
        cdef uint32_t shape = 0, root, gate
        self.scale, self.has_pages = 1, True
        with nogil:
            while shape < self.shapes.counts.shapes:
                if not self.keywords[shape]:
                    shape += 1
                    continue
                self.tree = self.table.tree_of(self.shapes.nodes[shape], self.tree)
                root = self.table.roots[self.tree]
                gate = self._add_gate(self._gate_at(root, 0), True)
                shape = self._read_tree(root, gate, shape)
                self._end_run(self.tree)
        return 0

    cdef int read_sliced(self, document, list lists, dict owned) except -1:
        cdef list rows = document.rows, ends = _row_ends(rows), gates = [], chances = []
        cdef bint is_ocr = rows[0].step == "ocr[1]"
        cdef Gate gate
        self.segment = -1
        for number, row in enumerate(rows):
            self.tree, self.has_pages = number, is_ocr and row.parent == 0
            self.scale = row.probability * (chances[row.parent] if number else 1)
            gate = Gate(
                place_of(number, 0), place_of(ends[number], 0), self.scale,
                gates[row.parent] if number else 0, 0, row.kind == MUX,
            )
            is_scope = not number or (self.has_pages and row.step.startswith("page["))
            gates.append(self._gate_if_needed(gate, is_scope))
            chances.append(self.scale)
            if row.slice >= 0:
                if row.slice != self.segment:
                    self._load(document, row.slice, lists[row.slice])
                self._read_fragment(row.root, gates[number], owned.get(row.parent, 0))
        return self._end_run(0)

    cdef int _load(self, part, int number, list lists) except -1:
        """Turn to a segment, and mark its shapes with their keywords."""
        check(&self.meter)
        segment = part.segments[number]
        self.segment, self.shapes, self.table = number, segment.extra("shapes"), segment.table()
        cdef uint32_t count = self.shapes.counts.shapes, bit, shape, index
        if not count:
            return 0
        if self.shapes.nodes[count - 1] >= self.table.count:
            raise StoreError("the index is damaged: a segment's shapes do not fit its nodes")
        self.marks.size = 0
        self.keywords = <uint32_t*>extend_zeroed(&self.marks, count * sizeof(uint32_t))
        for node in self.readings.get(number, ()):
            self._mark(node, HAS_READINGS)
        cdef PostingList entries
        for bit, postings in enumerate(lists):
            if postings is False:
                continue
            entries, shape = postings, 0
            with nogil:
                for index in range(entries.occurrence_count):
                    shape = seek(self.shapes.nodes, count, shape, entries.occurrences[index])
                    if shape == count:
                        break
                    if self.shapes.nodes[shape] == entries.occurrences[index]:
                        self.keywords[shape] |= 1u << bit
        return 0

    cdef void _mark(self, uint32_t node, uint32_t keywords) noexcept:
        if self.shapes.box_of(node) != NULL:
            self.keywords[self.shapes.find(node)] |= keywords

    cdef int _read_fragment(self, uint32_t root, uint32_t gate, uint32_t own) except -1:
        if not 0 < root < self.table.count:
            raise StoreError("the index is damaged: a document's spine does not fit its slices")
        self._mark(root, own)
        with nogil:
            self._read_tree(root, gate, self.shapes.find(root))
        return 0

    cdef Py_ssize_t _read_tree(self, uint32_t root, uint32_t gate, uint32_t shape) except -1 nogil:
        """Add the objects from `shape` to the tree's end, and give the shape after."""
        cdef uint32_t end = self.table.nodes[root].end
        self.ancestors.size = 0
        (<Ancestor*>extend(&self.ancestors, sizeof(Ancestor)))[0] = Ancestor(root, gate)
        while shape < self.shapes.counts.shapes and self.shapes.nodes[shape] < end:
            if self.keywords[shape]:
                self._add_object(shape, self._descend(self.shapes.nodes[shape]))
            shape += 1
        return shape

    cdef Py_ssize_t _descend(self, uint32_t node) except -1 nogil:
        """Make the gates on the way from the last object to this one, and give the nearest."""
        cdef Ancestor* top = <Ancestor*>(self.ancestors.data + self.ancestors.size) - 1
        while self.table.nodes[top.node].end <= node:
            top -= 1
            self.ancestors.size -= sizeof(Ancestor)
        cdef uint32_t gate = top.gate, above = node
        while above > top.node:
            put_uint32(&self.climbed, above)
            above = self.table.nodes[above].parent
        cdef bint is_page
        while self.climbed.size:
            self.climbed.size -= sizeof(uint32_t)
            above = (<uint32_t*>(self.climbed.data + self.climbed.size))[0]
            is_page = self.has_pages and self.shapes.is_page(above)
            if is_page or self.table.nodes[above].end > above + 1:
                gate = self._gate_if_needed(self._gate_at(above, gate), is_page)
                (<Ancestor*>extend(&self.ancestors, sizeof(Ancestor)))[0] = Ancestor(above, gate)
        return gate

    cdef inline Gate _gate_at(self, uint32_t node, uint32_t parent) noexcept nogil:
        return Gate(
            place_of(self.tree, node), place_of(self.tree, self.table.nodes[node].end),
            self.scale * self.table.nodes[node].exists, parent, 0, self.table.kinds[node] == MUX,
        )

    cdef Py_ssize_t _gate_if_needed(self, Gate gate, bint is_scope) except -1 nogil:
        cdef const Gate* parent = <Gate*>self.objects._gates.data + gate.parent
        if is_scope or gate.is_mux or parent.is_mux or gate.exists != parent.exists:
            return self._add_gate(gate, is_scope)
        return gate.parent

    cdef Py_ssize_t _add_gate(self, Gate gate, bint is_scope) except -1 nogil:
        cdef uint32_t number = self.objects._gates.size // sizeof(Gate)
        gate.scope = number if is_scope else (<Gate*>self.objects._gates.data)[gate.parent].scope
        put_bytes(&self.objects._gates, &gate, sizeof(Gate))
        return number

    cdef int _add_object(self, uint32_t shape, uint32_t gate) except -1 nogil:
        cdef uint32_t node = self.shapes.nodes[shape]
        cdef uint32_t first = self.shapes.point_ends[shape - 1] if shape else 0
        cdef Object item = Object(
            self.shapes.boxes[shape], self.scale * self.table.nodes[node].exists,
            place_of(self.tree, node), 0, 0, gate, self.keywords[shape] & ~HAS_READINGS,
        )
        cdef uint32_t count = self.shapes.point_ends[shape] - first
        self.objects.add_ring(&item, self.shapes.points + first, count)
        if not self.keywords[shape] & HAS_READINGS:
            return put_bytes(&self.objects._objects, &item, sizeof(Object))
        with gil:
            return self._add_readings(item, self.readings[self.segment][node])

    cdef int _add_readings(self, Object item, dict readings) except -1:
        """An object for each set of keywords that the element may have, in a mux of their own."""
        cdef dict chances = {}
        cdef double exists = item.exists
        for keywords, chance in readings.items():
            if keywords := keywords | item.keywords:
                chances[keywords] = chances.get(keywords, 0) + chance
        if len(chances) > 1:
            item.gate = self._add_gate(
                Gate(item.place, item.place + 1, exists, item.gate, 0, True), False
            )
        for keywords, chance in chances.items():
            item.keywords, item.exists = keywords, exists * min(chance, 1)
            put_bytes(&self.objects._objects, &item, sizeof(Object))
        return 0

    cdef int _end_run(self, uint32_t tree) except -1 nogil:
        cdef Buffer* runs = &self.objects._runs
        cdef uint32_t start = (<Run*>(runs.data + runs.size) - 1).end if runs.size else 0
        cdef uint32_t end = self.objects._objects.size // sizeof(Object)
        if start < end:
            (<Run*>extend(runs, sizeof(Run)))[0] = Run(tree, start, end, 0)
        return 0
