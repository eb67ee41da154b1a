"""One word's keyword list and PI list.

The keyword list names the nodes that have the word. The PI list gives, for a node above them,
the chance that it exists and has the word below it. That chance changes only where occurrences
*join*, so only joins are stored. With both lists interleaved in document order, the chance for
any node is that of the first entry in its range.

Stored as: the number of occurrences, the number of joins, the gaps between occurrences, and for
each join its gap, its chance (f64) and its favoured chance (f32).
"""

cimport cython
from libc.stdint cimport UINT32_MAX, uint8_t, uint32_t
from libc.string cimport memcpy

from prtkq_stream.segment.buffer cimport (
    Buffer, extend, extend_zeroed, prefetch, put_bytes, put_varint, release, reserve, span_of,
    take_varint, to_bytes,
)
from prtkq_stream.segment.nodes cimport NodeTable, common_ancestor
from prtkq_stream.segment.records cimport ELEMENT, MUX

# Decoding a shorter list takes less time than getting the GIL back would.
cdef Py_ssize_t SHORT_LIST_BYTES = 4096


# A node whose entry is still gathering; its chances are conditional on its existing.
cdef struct Gathering:
    double chance
    double favoured
    uint32_t node
    bint own


cdef inline float _round_down(double value) noexcept nogil:
    return <float>(value * (1 - 1e-7))  # more than a float's rounding can add back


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


cdef Entry* _join(
    Joiner* joiner, NodeTable table, const Occurrence* occurrences, size_t count, size_t* made
) except NULL nogil:
    """The entries for some sorted, distinct nodes, in one bottom-up pass.

    Run from last to first, nodes are finished in exactly the reverse of document order.
    """
    cdef Entry* end = <Entry*>reserve(&joiner.entries, 2 * count * sizeof(Entry)) + 2 * count
    cdef Entry* entry = end
    cdef Gathering* bottom = <Gathering*>reserve(&joiner.stack, (count + 2) * sizeof(Gathering))
    cdef Gathering* top = bottom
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
            entry[0] = _finish(table, top)
            if (top - 1).node < meeting:
                top[0] = Gathering(0, 0, meeting, False)
            else:
                top -= 1
            if top != bottom:
                _promote(table, entry, top)
    made[0] = end - entry
    return entry


cdef int put_postings(
    Buffer* out, Joiner* joiner, NodeTable table, const Occurrence* occurrences, size_t count
) except -1 nogil:
    cdef size_t entry_count, index
    cdef Entry* entries = _join(joiner, table, occurrences, count, &entry_count)
    cdef uint32_t previous = 0
    put_varint(out, count)
    put_varint(out, entry_count - count)
    for index in range(count):
        put_varint(out, occurrences[index].node - previous)
        previous = occurrences[index].node
    previous = 0
    for index in range(entry_count):
        if not entries[index].flags & OWN:
            put_varint(out, entries[index].node - previous)
            put_bytes(out, &entries[index].chance, sizeof(double))
            put_bytes(out, &entries[index].favoured, sizeof(float))
            previous = entries[index].node
    return 0


cdef void _take_occurrences(const uint8_t** cursor, uint32_t* nodes, size_t count) noexcept nogil:
    cdef uint32_t node = 0
    cdef size_t index
    for index in range(count):
        node += take_varint(cursor)
        nodes[index] = node


@cython.final
cdef class PostingList:
    def __init__(self, NodeTable table not None, bytes stored not None):
        cdef const uint8_t* cursor = span_of(stored).data
        if len(stored) < SHORT_LIST_BYTES:
            self._decode(table, cursor)
        else:
            with nogil:
                self._decode(table, cursor)

    def __dealloc__(self):
        release(&self._memory)

    @staticmethod
    def of_nodes(NodeTable table not None, bytes occurrences not None):
        """The list that a word would have if exactly these nodes, as uint32, had it."""
        cdef const uint32_t* nodes = <const uint32_t*>span_of(occurrences).data
        cdef size_t count = len(occurrences) // sizeof(uint32_t), index
        cdef Joiner joiner = Joiner(Buffer(NULL, 0, 0), Buffer(NULL, 0, 0))
        cdef Buffer paired = Buffer(NULL, 0, 0), stored = Buffer(NULL, 0, 0)
        cdef Occurrence* pairs
        try:
            with nogil:
                pairs = <Occurrence*>extend(&paired, count * sizeof(Occurrence))
                for index in range(count):
                    pairs[index].node = nodes[index]
                    pairs[index].meeting = common_ancestor(
                        table.nodes, nodes[index - 1] if index else 0, nodes[index]
                    )
                put_postings(&stored, &joiner, table, pairs, count)
            return PostingList(table, to_bytes(&stored))
        finally:
            release(&paired)
            release(&stored)
            release(&joiner.entries)
            release(&joiner.stack)

    @property
    def size_bytes(self):
        return self._memory.capacity

    cdef int _allocate(self, size_t count, size_t occurrence_count) except -1 nogil:
        cdef size_t slots = count + 1, blocks = (count >> BLOCK_SHIFT) + 1
        self.chances = <double*>extend_zeroed(
            &self._memory, (17 + sizeof(Branch)) * slots + 8 * blocks + 4 * (occurrence_count + 1)
        )
        self.block_maxima = self.chances + slots
        self.nodes = <uint32_t*>(self.block_maxima + blocks)
        self.favoured = <float*>(self.nodes + slots)
        self.branches = <Branch*>(self.favoured + slots)
        self.occurrences = <uint32_t*>(self.branches + slots)
        self.flags = <uint8_t*>(self.occurrences + occurrence_count + 1)
        self.occurrence_count = occurrence_count
        self.occurrences[occurrence_count] = UINT32_MAX
        return 0

    cdef void _append(self, Entry entry) noexcept nogil:
        cdef double* block_maximum = &self.block_maxima[self.count >> BLOCK_SHIFT]
        block_maximum[0] = max(block_maximum[0], entry.chance)
        self.nodes[self.count] = entry.node
        self.chances[self.count] = entry.chance
        self.favoured[self.count] = entry.favoured
        self.flags[self.count] = entry.flags
        self.count += 1

    cdef int _decode(self, NodeTable table, const uint8_t* cursor) except -1 nogil:
        cdef size_t occurrence_count = take_varint(&cursor), join_count = take_varint(&cursor)
        self._allocate(occurrence_count + join_count, occurrence_count)
        _take_occurrences(&cursor, self.occurrences, occurrence_count)
        cdef const uint32_t* occurrence = self.occurrences
        cdef Entry join = Entry(0, 0, 0, 0)
        cdef size_t index
        for index in range(join_count + 1):
            if index == join_count:
                join = Entry(1e300, 0, UINT32_MAX, 0)
            else:
                join.node += take_varint(&cursor)
                memcpy(&join.chance, cursor, sizeof(double))
                memcpy(&join.favoured, cursor + sizeof(double), sizeof(float))
                cursor += sizeof(double) + sizeof(float)
            while occurrence[0] < join.node:
                self._append(_own_entry(table, occurrence[0]))
                occurrence += 1
            self._append(join)
        self.count -= 1  # the sentinel
        self._find_branches(table)
        return 0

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
