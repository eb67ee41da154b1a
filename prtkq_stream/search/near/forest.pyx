"""The possible neighbours, as a tree for each scope that is both spatial and probabilistic.

Wrapping some of a node's children in a certain `ind`, or some of a mux's in a mux of their summed
chance, changes no probability. So each gate's children are grouped by where they lie, as in an
R-tree, and one walk both finds the neighbours and weighs them. The boxes of the document's own
containers play no part.
"""

cimport cython
from libc.math cimport INFINITY, nextafterf
from libc.stdint cimport uint32_t, uint64_t

from prtkq_stream.geometry.plane cimport Box, Point, box_at, cover, no_box
from prtkq_stream.search.near.meter cimport Meter, spend, timer
from prtkq_stream.search.near.objects cimport Gate, Object, Objects, first_from, scope_of
from prtkq_stream.segment.buffer cimport Buffer, extend, extend_zeroed, release, reserve


cdef enum:
    FAN_OUT = 8


# A gate's child: an object, or past the objects' count, a gate.
cdef struct Member:
    float centre[2]
    uint32_t number


cdef struct Siblings:
    Cell cells[FAN_OUT]
    int count


@cython.final
cdef class Forest:
    def __init__(self, Objects objects not None, double deadline):
        self.objects = objects
        cdef _Planter planter = _Planter(self)
        planter.meter = timer(deadline)
        with nogil:
            self.object_cells = <uint32_t*>extend_zeroed(
                &self._links, (<size_t>objects.count + objects.gate_count) * sizeof(uint32_t)
            )
            self.gate_cells = self.object_cells + objects.count
            reserve(&self._cells, (objects.count // 6 * 7 + objects.gate_count) * sizeof(Cell))
            extend_zeroed(&self._cells, sizeof(Cell))
            planter.plant()
        self.cells, self.cell_count = <Cell*>self._cells.data, self._cells.size // sizeof(Cell)

    def __dealloc__(self):
        release(&self._cells)
        release(&self._links)

    @property
    def size_bytes(self):
        return self.objects.size_bytes + self._cells.size + self._links.size

    cdef void locate(self, uint64_t place, uint64_t scope, Stand* stand) noexcept nogil:
        """Move a stand, which starts as zeros, on to a subject that is no earlier than its last."""
        cdef const Gate* gates = self.objects.gates
        while stand.last_gate + 1 < self.objects.gate_count:
            if gates[stand.last_gate + 1].start > place:
                break
            stand.last_gate += 1
        cdef uint32_t gate = stand.last_gate
        while gates[gate].end <= place:
            gate = gates[gate].parent
        stand.cell = stand.root = 0
        if not gate or scope_of(self.objects, gate) != scope:
            return
        stand.root = self.gate_cells[gates[gate].scope]
        cdef uint32_t number = first_from(self.objects, place, stand.next_object)
        stand.next_object = number
        if number < self.objects.count and self.objects.items[number].place == place:
            stand.cell = self.object_cells[number]
        while not stand.cell:
            stand.cell = self.gate_cells[gate]
            if gate == gates[gate].scope:
                break
            gate = gates[gate].parent


@cython.final
cdef class _Planter:
    cdef Forest forest
    cdef Objects objects
    cdef Buffer members, spans, tops
    cdef const Gate* gate  # whose children are being grouped
    cdef uint64_t random
    cdef Meter meter

    def __init__(self, Forest forest):
        self.forest, self.objects = forest, forest.objects

    def __dealloc__(self):
        release(&self.members)
        release(&self.spans)
        release(&self.tops)

    cdef int plant(self) except -1 nogil:
        """From the last gate to the first, so that each finds its children finished."""
        cdef uint32_t gate_count = self.objects.gate_count, number
        cdef uint32_t* starts = <uint32_t*>extend_zeroed(
            &self.spans, (2 * <size_t>gate_count + 1) * sizeof(uint32_t)
        )
        cdef uint32_t* ends = starts + gate_count + 1
        cdef Member* members = self._enlist_objects(starts, ends)
        cdef Cell* top = <Cell*>extend(&self.tops, gate_count * sizeof(Cell)) + gate_count
        for number in range(gate_count - 1, 0, -1):
            top -= 1
            self.gate = &self.objects.gates[number]
            if starts[number] == ends[number]:
                continue
            self._group(members + starts[number], ends[number] - starts[number], top)
            top.exists, top.gate = self.gate.exists, number
            if self.gate.scope == number:
                self._add(top)
            else:
                members[ends[self.gate.parent]] = _member(top, self.objects.count + number)
                ends[self.gate.parent] += 1
        return 0

    cdef Member* _enlist_objects(self, uint32_t* starts, uint32_t* ends) except NULL nogil:
        """Give each gate room for its children, and put in those that are objects and may exist."""
        cdef uint32_t number, gate
        cdef Cell leaf
        for number in range(self.objects.count):
            starts[self.objects.items[number].gate + 1] += 1
        for number in range(1, self.objects.gate_count):
            starts[self.objects.gates[number].parent + 1] += 1
        for number in range(self.objects.gate_count):
            ends[number] = starts[number]
            starts[number + 1] += starts[number]
        cdef Member* members = <Member*>extend(
            &self.members, starts[self.objects.gate_count] * sizeof(Member)
        )
        for number in range(self.objects.count):
            if self.objects.items[number].exists > 1e-300:
                gate, leaf = self.objects.items[number].gate, self._leaf(number)
                members[ends[gate]] = _member(&leaf, number)
                ends[gate] += 1
        return members

    cdef inline Cell _leaf(self, uint32_t number) noexcept nogil:
        cdef const Object* item = &self.objects.items[number]
        cdef Point anchor = Point(
            (item.box.xmin + item.box.xmax) / 2, (item.box.ymin + item.box.ymax) / 2
        )
        if item.point_count:
            anchor = self.objects.points[item.first_point]
        return Cell(
            _rough(item.box), _rough(box_at(anchor)), item.exists, item.keywords, number, 0, 1, 0,
            0, LEAF,
        )

    cdef int _group(self, Member* members, size_t count, Cell* group) except -1 nogil:
        """Add the cells under a new group, but not the group itself."""
        cdef size_t share = 1
        while share * FAN_OUT < count:
            share *= FAN_OUT
        cdef Siblings children
        children.count = 0
        self._divide(members, count, share, &children)
        cdef Box bounds = no_box(), anchors = no_box()
        group[0] = Cell(
            children.cells[0].bounds, children.cells[0].anchors, 0, 0,
            self.forest._cells.size // sizeof(Cell), 0, 0, 0, children.count, EXCLUSIVE,
        )
        cdef const Cell* child
        cdef int index
        for index in range(children.count):
            child = &children.cells[index]
            cover(&bounds, exact(&child.bounds))
            cover(&anchors, exact(&child.anchors))
            group.exists += child.exists
            group.keywords |= child.keywords
            group.size += child.size
            self._add(child)
        group.bounds, group.anchors = _rough(bounds), _rough(anchors)
        if not self.gate.is_mux:
            group.exists, group.kind = self.gate.exists, INDEPENDENT
        return 0

    cdef int _divide(
        self, Member* members, size_t count, size_t share, Siblings* out
    ) except -1 nogil:
        """Halve across the longer side, until each part has `share` members at most."""
        cdef size_t half = (count + share - 1) // share // 2 * share
        if half:
            spend(&self.meter, count)
            if share > 1:
                self._select(members, count, half, _longer_axis(members, count))
            self._divide(members, half, share, out)
            return self._divide(members + half, count - half, share, out)
        cdef Cell* cell = &out.cells[out.count]
        out.count += 1
        if count > 1:
            self._group(members, count, cell)
        elif members.number < self.objects.count:
            cell[0] = self._leaf(members.number)
        else:
            cell[0] = (<Cell*>self.tops.data)[members.number - self.objects.count]
        return 0

    cdef void _select(
        self, Member* members, Py_ssize_t count, Py_ssize_t rank, int axis
    ) noexcept nogil:
        """Hoare's selection: put the first `rank` members along an axis before the others."""
        cdef Py_ssize_t low = 0, high = count - 1, left, right
        cdef float pivot
        while low < high:
            self.random = self.random * 6364136223846793005ULL + 1442695040888963407ULL
            pivot = members[low + ((self.random >> 32) * (high - low + 1) >> 32)].centre[axis]
            left, right = low, high
            while left <= right:
                while members[left].centre[axis] < pivot:
                    left += 1
                while members[right].centre[axis] > pivot:
                    right -= 1
                if left <= right:
                    members[left], members[right] = members[right], members[left]
                    left, right = left + 1, right - 1
            low = left if right < rank else low
            high = right if rank < left else high

    cdef int _add(self, const Cell* cell) except -1 nogil:
        cdef uint32_t number = self.forest._cells.size // sizeof(Cell), child
        (<Cell*>extend(&self.forest._cells, sizeof(Cell)))[0] = cell[0]
        for child in range(cell.first, cell.first + cell.count):
            (<Cell*>self.forest._cells.data)[child].parent = number
        if cell.kind == LEAF:
            self.forest.object_cells[cell.first] = number
        elif cell.gate:
            self.forest.gate_cells[cell.gate] = number
        return 0


cdef inline Member _member(const Cell* cell, uint32_t number) noexcept nogil:
    cdef Member member
    member.centre[0], member.centre[1] = cell.anchors.xmin, cell.anchors.ymin
    member.number = number
    return member


cdef inline int _longer_axis(const Member* members, size_t count) noexcept nogil:
    cdef Box box = no_box()
    cdef size_t index
    for index in range(count):
        cover(&box, box_at(Point(members[index].centre[0], members[index].centre[1])))
    return box.ymax - box.ymin > box.xmax - box.xmin


cdef inline float _down(double value) noexcept nogil:
    cdef float rounded = <float>value
    return rounded if rounded <= value else nextafterf(rounded, -INFINITY)


cdef inline RoughBox _rough(Box box) noexcept nogil:
    return RoughBox(_down(box.xmin), _down(box.ymin), -_down(-box.xmax), -_down(-box.ymax))
