"""Columns that hold a number for each node: its name, and how many words are its own.

A column is a byte that gives the width of its values, and the values. That of names is followed
by the names themselves, each after a NUL.
"""

cimport cython
from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.stdint cimport uint8_t, uint32_t
from libc.string cimport memcpy

from prtkq_stream.segment.buffer cimport Buffer, Span, extend_zeroed, release, span_of
from prtkq_stream.segment.forest cimport Forest
from prtkq_stream.segment.records cimport Opening, take_opening
from prtkq_stream.segment.stored.reading cimport Reader, bits_for, damaged, read_bytes, reader_on
from prtkq_stream.segment.strings cimport StringTable, intern, release_strings, string_at


@cython.final
cdef class Column:
    def __init__(self, bytes body not None, uint32_t count):
        cdef Reader reader = reader_on(span_of(body))
        self.body, self.count, self.width = body, count, read_bytes(&reader, 1)[0]
        if not 0 < self.width <= 4:
            damaged("a column")
        self.values = read_bytes(&reader, <size_t>count * self.width)
        self.rest = reader.at[:reader.end - reader.at]

    def __getitem__(self, uint32_t node):
        if node >= self.count:
            damaged("a node's number")
        return value_at(self, node)


cdef bytes write_column(const uint32_t* values, size_t count):
    cdef uint32_t greatest = 1
    cdef size_t index
    for index in range(count):
        greatest |= values[index]
    cdef size_t width = (bits_for(greatest) + 7) // 8
    cdef bytes body = PyBytes_FromStringAndSize(NULL, 1 + count * width + 4)
    cdef uint8_t* out = <uint8_t*>span_of(body).data
    out[0] = width
    for index in range(count):
        memcpy(out + 1 + index * width, &values[index], 4)
    return body[:1 + count * width]


def write_names(Forest forest not None):
    cdef _Names names = _Names()
    cdef uint32_t* numbers = <uint32_t*>extend_zeroed(&names.numbers, 4 * forest.count)
    cdef const uint8_t* structure = span_of(forest.structure).data
    cdef const uint8_t* cursor
    cdef Opening opening
    cdef uint32_t node
    with nogil:
        intern(&names.table, structure, 0)
        for node in range(1, forest.count):
            cursor = structure + forest.offsets[node].structure
            take_opening(&cursor, &opening)
            numbers[node] = intern(&names.table, opening.name.data, opening.name.size)
    return write_column(numbers, forest.count) + b"\0".join(names.in_order())


def mark_named(Column names not None, bytes name not None):
    """A byte for each node, 1 where it has the name; empty if none has."""
    cdef list known = names.rest.split(b"\0")
    if name not in known:
        return b""
    cdef uint32_t wanted = known.index(name), node
    cdef bytes marks = PyBytes_FromStringAndSize(NULL, names.count)
    cdef uint8_t* out = <uint8_t*>span_of(marks).data
    for node in range(names.count):
        out[node] = value_at(names, node) == wanted
    return marks


@cython.final
cdef class _Names:
    cdef StringTable table
    cdef Buffer numbers

    def __dealloc__(self):
        release_strings(&self.table)
        release(&self.numbers)

    cdef list in_order(self):
        cdef Span name
        cdef list names = []
        for number in range(self.table.count):
            name = string_at(&self.table, number)
            names.append(name.data[:name.size])
        return names
