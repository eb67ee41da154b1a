"""One keyword's list of occurrences and its PI list, as a search runs over them.

The PI list gives, for a node above the occurrences, the chance that it exists and has the keyword
below it. That chance changes only where occurrences *join*, so only joins have entries. With
occurrences and joins interleaved in document order, the chance for any node is that of the first
entry in its range.
"""

cimport cython
from libc.math cimport ceil
from libc.stdint cimport UINT32_MAX, uint8_t, uint32_t
from libc.string cimport memset

from prtkq_stream.segment.buffer cimport (
    extend_zeroed, prefetch, put_bytes, put_uint32, release, reserve,
)
from prtkq_stream.segment.nodes cimport NodeTable, common_ancestor, seek
from prtkq_stream.segment.records cimport ELEMENT, MUX


# A node whose entry is still gathering; its chances are conditional on its existing.
cdef struct Gathering:
    double chance
    double favoured
    uint32_t node
    bint own


cdef inline float _round_down(double value) noexcept nogil:
    return <float>(value * (1 - 1e-7))  # more than a float's rounding can add back


cdef inline uint8_t _ceiling_of(double chance) noexcept nogil:
    """Damaged pages can give a chance of any size, or NaN."""
    return <uint8_t>ceil(chance * TOP_CEILING) if 0 <= chance < 1 else TOP_CEILING


cdef inline Entry _own_entry(NodeTable table, uint32_t node) noexcept nogil:
    cdef double exists = table.nodes[node].exists
    return Entry(exists, _round_down(exists), node, OWN)


cdef inline void _promote(NodeTable table, Entry* entry, Gathering* above) noexcept nogil:
    cdef bint exclusive = table.kinds[above.node] == MUX
    cdef double given_above = 1 / table.nodes[above.node].exists
    above.chance = combine(above.chance, entry.chance * given_above, exclusive)
    cdef double favoured = entry.favoured * (table.unfavoured[entry.node] <= above.node)
    above.favoured = combine(above.favoured, favoured * given_above, exclusive)


cdef inline Entry _finish(NodeTable table, Gathering* gathering) noexcept nogil:
    if gathering.own:
        return _own_entry(table, gathering.node)
    cdef double exists = table.nodes[gathering.node].exists
    return Entry(
        exists * min(gathering.chance, 1.0),
        _round_down(exists * gathering.favoured),
        gathering.node,
        0,
    )


cdef inline void _prefetch(NodeTable table, Occurrence occurrence) noexcept nogil:
    prefetch(&table.nodes[occurrence.node])
    prefetch(&table.nodes[occurrence.meeting])
    prefetch(&table.unfavoured[occurrence.node])


cdef Entry* join(
    Joiner* joiner, NodeTable table, const Occurrence* occurrences, size_t count, size_t* made
) except NULL nogil:
    """The entries for some sorted, distinct nodes, in one bottom-up pass.

    Run from last to first, nodes are finished in exactly the reverse of document order.
    """
    cdef Entry* end = <Entry*>reserve(&joiner.entries, 2 * count * sizeof(Entry)) + 2 * count
    cdef Entry* entry = end
    cdef Gathering* bottom = <Gathering*>reserve(&joiner.stack, (count + 2) * sizeof(Gathering))
    cdef Gathering* top = bottom
    cdef const Entry* given = <Entry*>joiner.given.data
    cdef size_t given_left = joiner.given.size // sizeof(Entry)
    cdef uint32_t meeting
    cdef size_t index
    for index in range(min(count, <size_t>8)):
        _prefetch(table, occurrences[count - 1 - index])
    bottom.node = 0
    while count:
        count -= 1
        if count >= 8:
            _prefetch(table, occurrences[count - 8])
        if top.node != occurrences[count].node:
            top += 1
            top.node = occurrences[count].node
        top.own = True
        meeting = occurrences[count].meeting
        while top.node > meeting:
            entry -= 1
            if given_left and given[given_left - 1].node == top.node:
                given_left -= 1
                entry[0] = given[given_left]
            else:
                entry[0] = _finish(table, top)
            if (top - 1).node < meeting:
                top[0] = Gathering(0, 0, meeting, False)
            else:
                top -= 1
            if top != bottom:
                _promote(table, entry, top)
    made[0] = end - entry
    return entry


@cython.final
cdef class PostingList:
    def __dealloc__(self):
        release(&self._memory)
        release(&self._occurrences)
        release(&self._ceilings)

    @property
    def size_bytes(self):
        return self._memory.capacity + self._occurrences.capacity + self._ceilings.capacity

    cdef int take_occurrences(self, const uint32_t* nodes, size_t count) except -1 nogil:
        """Start anew from sorted, distinct nodes. There are no entries until `derive_chances`."""
        self._occurrences.size = self.count = 0
        reserve(&self._occurrences, (count + 1) * sizeof(uint32_t))
        if count:
            put_bytes(&self._occurrences, nodes, count * sizeof(uint32_t))
        put_uint32(&self._occurrences, UINT32_MAX)
        self.occurrences, self.occurrence_count = <uint32_t*>self._occurrences.data, count
        return 0

    cdef int derive_chances(self, NodeTable table, Joiner* joiner) except -1 nogil:
        cdef size_t count = self.occurrence_count, entry_count, index
        cdef Occurrence* pairs = <Occurrence*>reserve(&joiner.pairs, count * sizeof(Occurrence))
        cdef uint32_t before = 0, node
        for index in range(count):
            node = self.occurrences[index]
            pairs[index] = Occurrence(node, common_ancestor(table.nodes, before, node))
            before = node
        cdef const Entry* entries = join(joiner, table, pairs, count, &entry_count)
        self._allocate(entry_count)
        for index in range(entry_count):
            self._append(entries[index])
        self._append(Entry(1e300, 0, UINT32_MAX, 0))
        self.count -= 1  # the sentinel
        self._find_branches(table)
        return 0

    cdef int derive_ceilings(
        self, NodeTable table, const uint32_t* unit_starts, uint32_t unit_count
    ) except -1 nogil:
        cdef uint32_t unit = 0, index
        cdef uint32_t strides = (unit_count >> STRIDE_SHIFT) + 1, stride, first = 0
        self.first_entries = <uint32_t*>extend_zeroed(&self._ceilings, 4 * strides + unit_count + 8)
        self.ceilings = <uint8_t*>(self.first_entries + strides)
        for stride in range(strides):
            first = seek(self.nodes, self.count, first, unit_starts[stride << STRIDE_SHIFT])
            self.first_entries[stride] = first
        for index in range(self.count):
            unit = seek(unit_starts, unit_count, unit, self.branches[index].node)
            while unit_starts[unit] <= self.nodes[index]:
                if table.nodes[unit_starts[unit]].end > self.nodes[index]:
                    self.ceilings[unit] = _ceiling_of(self.chances[index])
                unit += 1
        return 0

    cdef int _allocate(self, size_t count) except -1 nogil:
        cdef size_t slots = count + 1, blocks = (count >> BLOCK_SHIFT) + 1
        self.chances = <double*>reserve(&self._memory, (17 + sizeof(Branch)) * slots + 8 * blocks)
        self.block_maxima = self.chances + slots
        self.nodes = <uint32_t*>(self.block_maxima + blocks)
        self.favoured = <float*>(self.nodes + slots)
        self.branches = <Branch*>(self.favoured + slots)
        self.flags = <uint8_t*>(self.branches + slots)
        memset(self.block_maxima, 0, blocks * sizeof(double))
        self.branches[count] = Branch(0, 0, 0)
        return 0

    cdef inline void _append(self, Entry entry) noexcept nogil:
        cdef double* block_maximum = &self.block_maxima[self.count >> BLOCK_SHIFT]
        block_maximum[0] = max(block_maximum[0], entry.chance)
        self.nodes[self.count] = entry.node
        self.chances[self.count] = entry.chance
        self.favoured[self.count] = entry.favoured
        self.flags[self.count] = entry.flags
        self.count += 1

    cdef void _find_branches(self, NodeTable table) noexcept nogil:
        """An entry's branch hangs from its common ancestor with the entry before."""
        cdef uint32_t previous = 0, top
        cdef size_t index
        for index in range(self.count):
            top = self.nodes[index]
            self.flags[index] |= ORDINARY * (table.kinds[top] == ELEMENT)
            while table.nodes[top].parent > previous:
                top = table.nodes[top].parent
            self.flags[index] |= ORDINARY_BRANCH * (table.kinds[top] == ELEMENT)
            self.branches[index] = Branch(table.nodes[top].parent, top, table.nodes[top].end)
            previous = self.nodes[index]
