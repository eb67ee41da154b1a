"""A stretch of structure as four columns, which compress to half of what its records would.

    markup    each record's first byte, and each opening's name
    sizes     of texts and of attributes
    chances   a varint: hundredths up to 100, then RAW before an f64, and past that millionths
    places    how each position and rank differs from what the sibling before leads one to expect

Each column follows its size.
"""

from libc.stdint cimport uint8_t
from libc.string cimport memcmp, memcpy, memset

from prtkq_stream.segment.buffer cimport (
    Buffer, Span, extend, put_byte, put_bytes, put_span, put_varint, release, reserve, take_varint,
)
from prtkq_stream.segment.records cimport CLOSE, TEXT, UNCERTAIN, Opening, take_opening
from prtkq_stream.segment.stored.reading cimport (
    Reader, read_bytes, read_span, read_varint, reader_on,
)

cdef enum:
    MARKUP = 0
    SIZES = 1
    CHANCES = 2
    PLACES = 3
    COLUMNS = 4

    RAW = 101
    MILLIONTHS = 102


cdef struct Sibling:
    size_t position
    size_t rank
    Span name


cdef struct Siblings:
    Sibling last  # of the open node's children
    Buffer open


cdef inline size_t _expected_rank(const Siblings* siblings, Span name) noexcept nogil:
    cdef Span last = siblings.last.name
    if last.size and last.size == name.size and memcmp(last.data, name.data, name.size) == 0:
        return siblings.last.rank + 1
    return 1


cdef inline int _descend(Siblings* siblings, Sibling node) except -1 nogil:
    (<Sibling*>extend(&siblings.open, sizeof(Sibling)))[0] = node
    memset(&siblings.last, 0, sizeof(Sibling))
    return 0


cdef inline void _ascend(Siblings* siblings) noexcept nogil:
    if siblings.open.size:
        siblings.open.size -= sizeof(Sibling)
        siblings.last = (<Sibling*>(siblings.open.data + siblings.open.size))[0]
    else:
        memset(&siblings.last, 0, sizeof(Sibling))


cdef int put_columns(Buffer* out, Span structure) except -1 nogil:
    cdef Buffer columns[COLUMNS]
    cdef Siblings siblings
    cdef int column
    memset(columns, 0, sizeof(columns))
    memset(&siblings, 0, sizeof(siblings))
    try:
        for column in range(COLUMNS):
            reserve(&columns[column], structure.size)
        _split(columns, &siblings, structure.data, structure.data + structure.size)
        for column in range(COLUMNS):
            put_span(out, columns[column].data, columns[column].size)
    finally:
        for column in range(COLUMNS):
            release(&columns[column])
        release(&siblings.open)
    return 0


cdef int _split(
    Buffer* columns, Siblings* siblings, const uint8_t* at, const uint8_t* end
) except -1 nogil:
    cdef Opening opening
    cdef size_t rank
    while at < end:
        put_byte(&columns[MARKUP], at[0])
        if at[0] == CLOSE:
            at += 1
            _ascend(siblings)
        elif at[0] == TEXT:
            at += 1
            put_varint(&columns[SIZES], take_varint(&at))
        else:
            take_opening(&at, &opening)
            put_span(&columns[MARKUP], opening.name.data, opening.name.size)
            put_varint(&columns[SIZES], opening.attribute_bytes)
            if opening.flags & UNCERTAIN:
                _put_chance(&columns[CHANCES], opening.probability)
            rank = opening.rank ^ _expected_rank(siblings, opening.name)
            put_varint(
                &columns[PLACES],
                (opening.position ^ siblings.last.position + 1) << 1 | (rank != 0),
            )
            if rank:
                put_varint(&columns[PLACES], rank)
            _descend(siblings, Sibling(opening.position, opening.rank, opening.name))
    return 0


cdef inline int _put_chance(Buffer* out, double chance) except -1 nogil:
    cdef size_t hundredths = <size_t>(chance * 100 + 0.5), millionths = <size_t>(chance * 1e6 + 0.5)
    if hundredths / 100.0 == chance:
        return put_varint(out, hundredths)
    if millionths / 1e6 == chance:
        return put_varint(out, MILLIONTHS + millionths)
    put_varint(out, RAW)
    return put_bytes(out, &chance, sizeof(double))


cdef int put_records(Buffer* out, Span stored) except -1 nogil:
    """The records again. They are as yet unchecked."""
    cdef Reader rest = reader_on(stored)
    cdef Reader columns[COLUMNS]
    cdef Siblings siblings
    cdef Span span
    cdef int column
    for column in range(COLUMNS):
        read_span(&rest, &span)
        columns[column] = reader_on(span)
    memset(&siblings, 0, sizeof(siblings))
    reserve(out, 2 * stored.size)
    try:
        while columns[MARKUP].at < columns[MARKUP].end:
            _put_record(out, columns, &siblings)
    finally:
        release(&siblings.open)
    return 0


cdef inline int _put_record(Buffer* out, Reader* columns, Siblings* siblings) except -1 nogil:
    cdef uint8_t flags = read_bytes(&columns[MARKUP], 1)[0]
    cdef Sibling node
    cdef double chance
    put_byte(out, flags)
    if flags == CLOSE:
        _ascend(siblings)
        return 0
    if flags != TEXT:
        if flags & UNCERTAIN:
            _read_chance(&columns[CHANCES], &chance)
            put_bytes(out, &chance, sizeof(double))
        read_span(&columns[MARKUP], &node.name)
        node.position = read_varint(&columns[PLACES])
        node.rank = read_varint(&columns[PLACES]) if node.position & 1 else 0
        node.position = node.position >> 1 ^ siblings.last.position + 1
        node.rank ^= _expected_rank(siblings, node.name)
        put_varint(out, node.position)
        put_varint(out, node.rank)
        put_span(out, node.name.data, node.name.size)
        _descend(siblings, node)
    return put_varint(out, read_varint(&columns[SIZES]))


cdef inline int _read_chance(Reader* column, double* chance) except -1 nogil:
    cdef Py_ssize_t code = read_varint(column)
    if code == RAW:
        memcpy(chance, read_bytes(column, sizeof(double)), sizeof(double))
    else:
        chance[0] = code / 100.0 if code < RAW else (code - MILLIONTHS) / 1e6
    return 0
