"""The node stream in passages of whole units, each compressed by itself.

Its structure and its content are a block each, as their bytes are so unlike. Only answers that are
shown need a passage, and merging.
"""

cimport cython
from libc.stdint cimport uint8_t, uint32_t
from libc.string cimport memcpy

from prtkq_stream.segment.stored import names

from prtkq_stream.segment.buffer cimport Buffer, Span, decode, extend, put_uint32, release, span_of
from prtkq_stream.segment.forest cimport Offsets
from prtkq_stream.segment.records cimport (
    CLOSE, FRAGMENT, KIND, MUX, TEXT, UNCERTAIN, Opening, take_opening,
)
from prtkq_stream.segment.stored.columns cimport put_columns, put_records
from prtkq_stream.segment.stored.reading cimport (
    Reader, damaged, is_probability, read_bytes, read_span, read_varint, reader_on,
)
from prtkq_stream.segment.stored.units cimport Units


def write_passages(Units units not None, bytes content not None):
    """The bodies of their blocks, by name."""
    cdef const uint32_t* firsts = <uint32_t*>units.passage_nodes.data
    cdef const Offsets* offsets = units.forest.offsets
    cdef size_t count = units.passage_nodes.size // 4 - 1, number, start, end
    cdef Buffer columns = Buffer(NULL, 0, 0), cuts = Buffer(NULL, 0, 0)
    cdef dict bodies = {}
    try:
        with nogil:
            put_uint32(&cuts, 0)
            for number in range(count):
                start = offsets[firsts[number]].structure
                end = offsets[firsts[number + 1]].structure
                put_columns(&columns, Span(units.forest.records + start, end - start))
                put_uint32(&cuts, columns.size)
        for number in range(count):
            structure_name, content_name = names.passage(number)
            start, end = (<uint32_t*>cuts.data)[number], (<uint32_t*>cuts.data)[number + 1]
            bodies[structure_name] = columns.data[start:end]
            start, end = offsets[firsts[number]].content, offsets[firsts[number + 1]].content
            bodies[content_name] = content[start:end]
        return bodies
    finally:
        release(&columns)
        release(&cuts)


def check_stream(bytes structure not None, bytes content not None):
    """Raise StoreError unless a node stream is safe to index."""
    cdef Passage whole = Passage.__new__(Passage)
    whole.structure, whole.content, whole.first = span_of(structure), span_of(content), 1
    with nogil:
        whole._read_records()


@cython.final
cdef class Passage:
    def __init__(
        self, bytes columns not None, bytes content not None, uint32_t number, uint32_t first,
        uint32_t end,
    ):
        put_records(&self.structure_memory, span_of(columns))
        self.structure = Span(self.structure_memory.data, self.structure_memory.size)
        self.texts, self.content, self.number, self.first = content, span_of(content), number, first
        self._read_records()
        if self.count != end - first:
            damaged("a passage")

    def __dealloc__(self):
        release(&self.structure_memory)
        release(&self.records)

    @property
    def size_bytes(self):
        return self.structure_memory.capacity + self.content.size + self.records.capacity

    cdef int _read_records(self) except -1 nogil:
        """Note where each node is, checking every record, so that later reads need not."""
        cdef Reader structure = reader_on(self.structure), content = reader_on(self.content)
        cdef uint32_t current = 0
        cdef uint8_t flags
        cdef Record* record
        while structure.at < structure.end:
            flags = read_bytes(&structure, 1)[0]
            if flags == TEXT:
                read_bytes(&content, read_varint(&structure))
            elif flags != CLOSE:
                record = <Record*>extend(&self.records, sizeof(Record))
                record.structure = structure.at - 1 - self.structure.data
                record.content = content.at - self.content.data
                record.parent = 0 if flags & FRAGMENT else current
                current = self.first + self.count
                self.count += 1
                record.end = current + 1
                _pass_opening(flags, &structure, &content)
            elif current:
                record = <Record*>self.records.data + (current - self.first)
                record.end, current = self.first + self.count, record.parent
        if content.at != content.end or not self.count:
            damaged("a node stream")
        return 0


cdef inline int _pass_opening(uint8_t flags, Reader* structure, Reader* content) except -1 nogil:
    cdef double probability = 1
    cdef Span span
    if flags & UNCERTAIN:
        memcpy(&probability, read_bytes(structure, sizeof(double)), sizeof(double))
    if flags & KIND > MUX or not is_probability(probability):
        damaged("a node's record")
    read_varint(structure)
    read_varint(structure)
    read_span(structure, &span)
    span.size = read_varint(structure)
    span.data = read_bytes(content, span.size)
    cdef Reader attributes = reader_on(span)
    while attributes.at < attributes.end:
        attributes.at += 1
        read_span(&attributes, &span)
        read_span(&attributes, &span)
    return 0


cdef void read_opening(Passage passage, uint32_t node, Opening* opening) noexcept:
    cdef const uint8_t* cursor = passage.structure.data + record_of(passage, node).structure
    take_opening(&cursor, opening)


cdef str text_of(Span span):
    try:
        return decode(span)
    except UnicodeDecodeError:
        damaged("a text")
