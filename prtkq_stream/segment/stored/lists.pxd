# One word's list in one segment, as it is stored and as it is read in place.
#
#     count       varint: twice the number of postings, plus one if there is a summary
#     summary     its length as a varint, and that many Summary, in the crown's order
#     blocks      of 64 postings. Each but the last opens with a varint: how far its last unit is
#                 past that of the block before. Then come a byte of widths, and bit-packed
#                 records: the level (2), the offset in the unit, and the gap from the last unit.
#
# A posting is a node that has the word as its own. Its *level* bounds the chance that its unit
# exists and has the word, to a quarter. The *summary* is the PI list of the crown: the word's
# chance at each crown node that has it, or has it in a unit directly below. With that, a search
# need not read the nodes of a unit in which the word is alone. A list that is short for the
# number of those crown nodes has no summary, and nor has any in a segment with a vast crown.

from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy

from prtkq_stream.segment.buffer cimport Buffer, Span, put_byte, put_bytes, put_varint
from prtkq_stream.segment.stored.reading cimport (
    Reader, bits_at, bits_for, damaged, low_bits, put_packed, read_bytes, read_varint, reader_on,
)


cdef enum:
    BLOCK_POSTINGS = 64
    LEVEL_BITS = 2
    TOP_LEVEL = 3
    NO_UNIT = 0x7FFFFFFF


# A unit, an offset and a level in one number, which sorts in document order.
ctypedef uint64_t Posting


cdef packed struct Summary:
    double chance
    float favoured
    uint16_t crown


cdef struct ListReader:
    uint64_t unit  # of the posting at hand; NO_UNIT past the last
    uint64_t record
    const uint8_t* records
    size_t bit, end_bit
    int width, offset_bits
    uint64_t last_unit  # of the block; NO_UNIT in the last
    size_t count, unopened
    Reader rest
    const uint8_t* summaries  # NULL if there is no summary
    size_t summary_count


cdef inline Posting posting_of(uint64_t unit, uint32_t offset, uint32_t level) noexcept nogil:
    return (unit << 8 | offset) << LEVEL_BITS | level


cdef inline uint64_t unit_in(Posting posting) noexcept nogil:
    return posting >> 8 + LEVEL_BITS


cdef inline uint32_t offset_in(Posting posting) noexcept nogil:
    return posting >> LEVEL_BITS & 0xff


cdef inline uint32_t level_of(double chance) noexcept nogil:
    """With a margin, so that a chance that ties with a threshold is above it."""
    return min(<uint32_t>((chance + 1e-7) * (TOP_LEVEL + 1)), <uint32_t>TOP_LEVEL)


cdef inline uint32_t least_level(double floor) noexcept nogil:
    """Every chance that reaches `floor` has this level or a higher one."""
    return level_of(min(floor, 1.0) - 1e-8) if floor > 0 else 0


cdef inline uint32_t level_at(const ListReader* reader) noexcept nogil:
    return reader.record & TOP_LEVEL


cdef inline uint32_t offset_at(const ListReader* reader) noexcept nogil:
    return low_bits(reader.record >> LEVEL_BITS, reader.offset_bits)


cdef inline Posting posting_at(const ListReader* reader) noexcept nogil:
    return posting_of(reader.unit, offset_at(reader), level_at(reader))


cdef inline Summary summary_at(const ListReader* reader, size_t index) noexcept nogil:
    cdef Summary summary
    memcpy(&summary, reader.summaries + index * sizeof(Summary), sizeof(Summary))
    return summary


cdef inline int open_list(ListReader* reader, Span stored) except -1 nogil:
    """Stand at the first posting. An empty span is an empty list."""
    reader.rest = reader_on(stored)
    cdef size_t header = read_varint(&reader.rest) if stored.size else 0
    reader.count = reader.unopened = header >> 1
    reader.summaries, reader.summary_count = NULL, 0
    if header & 1:
        reader.summary_count = read_varint(&reader.rest)
        reader.summaries = read_bytes(&reader.rest, reader.summary_count * sizeof(Summary))
    reader.unit = reader.last_unit = reader.bit = reader.end_bit = 0
    return next_posting(reader)


cdef inline int _open_block(ListReader* reader) except -1 nogil:
    """The reader stands at the last unit of the block before."""
    cdef size_t count = min(reader.unopened, <size_t>BLOCK_POSTINGS)
    reader.unopened -= count
    reader.last_unit = reader.unit + read_varint(&reader.rest) if reader.unopened else NO_UNIT
    if reader.last_unit > NO_UNIT:
        damaged("a list")
    cdef uint8_t widths = read_bytes(&reader.rest, 1)[0]
    reader.offset_bits = (widths & 7) + 1
    reader.width = LEVEL_BITS + reader.offset_bits + (widths >> 3)
    reader.bit, reader.end_bit = 0, count * reader.width
    reader.records = read_bytes(&reader.rest, (reader.end_bit + 7) // 8)
    return 0


cdef inline void _take_record(ListReader* reader) noexcept nogil:
    reader.record = low_bits(bits_at(reader.records, reader.bit), reader.width)
    reader.bit += reader.width
    reader.unit += reader.record >> LEVEL_BITS + reader.offset_bits


cdef inline int next_posting(ListReader* reader) except -1 nogil:
    """Units never fall, and never pass NO_UNIT, whatever the bytes."""
    if reader.bit == reader.end_bit:
        if not reader.unopened:
            reader.unit = NO_UNIT
            return 0
        _open_block(reader)
    _take_record(reader)
    return damaged("a list") if reader.unit > reader.last_unit else 0


cdef inline int seek_unit(ListReader* reader, uint64_t unit) except -1 nogil:
    """Move on to the first posting that is not before `unit`, which is NO_UNIT at most."""
    if reader.unit >= unit:
        return 0
    while reader.last_unit < unit:
        reader.unit = reader.last_unit
        _open_block(reader)
    cdef ListReader near = reader[0]  # a copy stays in registers
    while near.unit < unit and near.bit < near.end_bit:
        _take_record(&near)
    reader.unit, reader.record, reader.bit = near.unit, near.record, near.bit
    if reader.unit > reader.last_unit or (reader.unit < unit and reader.unopened):
        damaged("a list")
    if reader.unit < unit:
        reader.unit = NO_UNIT
    return 0


cdef inline bint has_posting(ListReader* reader, Posting wanted) except -1 nogil:
    """Move on to a node's posting, or past where it would be."""
    seek_unit(reader, unit_in(wanted))
    while reader.unit == unit_in(wanted) and offset_at(reader) < offset_in(wanted):
        next_posting(reader)
    return reader.unit == unit_in(wanted) and offset_at(reader) == offset_in(wanted)


cdef inline int put_list(
    Buffer* out, const Posting* postings, size_t count, const Summary* summaries,
    size_t summary_count,
) except -1 nogil:
    put_varint(out, 2 * count + (summary_count > 0))
    if summary_count:
        put_varint(out, summary_count)
        put_bytes(out, summaries, summary_count * sizeof(Summary))
    cdef uint64_t before = 0
    while count > BLOCK_POSTINGS:
        put_varint(out, unit_in(postings[BLOCK_POSTINGS - 1]) - before)
        _put_block(out, postings, BLOCK_POSTINGS, before)
        before = unit_in(postings[BLOCK_POSTINGS - 1])
        postings += BLOCK_POSTINGS
        count -= BLOCK_POSTINGS
    return _put_block(out, postings, count, before)


cdef inline int _put_block(
    Buffer* out, const Posting* postings, size_t count, uint64_t before
) except -1 nogil:
    cdef uint64_t[BLOCK_POSTINGS] records
    cdef uint64_t gaps = 0, offsets = 1
    cdef size_t index
    for index in range(count):
        records[index] = unit_in(postings[index]) - before
        before = unit_in(postings[index])
        gaps |= records[index]
        offsets |= offset_in(postings[index])
    cdef int gap_bits = bits_for(gaps), offset_bits = bits_for(offsets)
    for index in range(count):
        records[index] <<= LEVEL_BITS + offset_bits
        records[index] |= low_bits(postings[index], LEVEL_BITS + 8)
    put_byte(out, gap_bits << 3 | offset_bits - 1)
    return put_packed(out, records, count, LEVEL_BITS + offset_bits + gap_bits)
