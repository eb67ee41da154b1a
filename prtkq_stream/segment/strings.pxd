# A hash table that numbers byte strings from 0, in order of first sight.

from libc.stdint cimport uint8_t, uint32_t, uint64_t
from libc.string cimport memcmp, memcpy

from prtkq_stream.segment.buffer cimport Buffer, Span, extend_zeroed, put_bytes, put_uint32, release


cdef struct Slot:
    uint64_t head  # the first eight bytes, so that a short string needs no second look
    uint32_t size
    uint32_t number  # plus one; 0 marks an empty slot


cdef struct StringTable:
    Buffer slots
    Buffer characters
    Buffer ends  # uint32 for each string
    uint32_t count
    uint32_t mask


cdef inline Span string_at(StringTable* table, uint32_t number) noexcept nogil:
    cdef uint32_t* ends = <uint32_t*>table.ends.data
    cdef uint32_t start = ends[number - 1] if number else 0
    return Span(table.characters.data + start, ends[number] - start)


cdef inline uint64_t head_of(const uint8_t* data, size_t size) noexcept nogil:
    cdef uint64_t head = 0
    cdef uint32_t low, high
    if size >= 8:
        memcpy(&head, data, 8)
    elif size >= 4:
        memcpy(&low, data, 4)
        memcpy(&high, data + size - 4, 4)
        head = low | <uint64_t>high << 8 * (size - 4)
    elif size:
        head = data[0] | data[size // 2] << 8 * (size // 2) | data[size - 1] << 8 * (size - 1)
    return head


cdef inline uint32_t hash_of(uint64_t head, const uint8_t* data, size_t size) noexcept nogil:
    """Past the head it ignores ASCII case, so a word can be hashed before it is folded."""
    cdef uint64_t mixed = head * 0x9E3779B97F4A7C15ULL, piece
    cdef size_t at = 8
    while at < size:
        piece = head_of(data + at, size - at) | 0x2020202020202020ULL
        mixed = (mixed ^ mixed >> 29 ^ piece) * 0x9E3779B97F4A7C15ULL
        at += 8
    return ((mixed ^ mixed >> 32) * 0x9E3779B97F4A7C15ULL) >> 32


cdef inline int double_slots(StringTable* table) except -1 nogil:
    cdef uint32_t number, index
    cdef uint64_t head
    cdef Span string
    table.mask = 2 * table.mask + 1 if table.mask else 63
    table.slots.size = 0
    cdef Slot* slots = <Slot*>extend_zeroed(&table.slots, (<size_t>table.mask + 1) * sizeof(Slot))
    for number in range(table.count):
        string = string_at(table, number)
        head = head_of(string.data, string.size)
        index = hash_of(head, string.data, string.size) & table.mask
        while slots[index].number:
            index = (index + 1) & table.mask
        slots[index] = Slot(head, string.size, number + 1)
    return 0


cdef inline Py_ssize_t intern(StringTable* table, const uint8_t* data, size_t size) except -1 nogil:
    """The string's number. A new string gets the table's former count."""
    cdef uint64_t head = head_of(data, size)
    return intern_hashed(table, data, size, head, hash_of(head, data, size))


cdef inline Py_ssize_t intern_hashed(
    StringTable* table, const uint8_t* data, size_t size, uint64_t head, uint32_t hash
) except -1 nogil:
    if 2 * table.count >= table.mask:
        double_slots(table)
    cdef uint32_t index = hash & table.mask
    cdef Slot* slots = <Slot*>table.slots.data
    while slots[index].number:
        if slots[index].head == head and slots[index].size == size and (
            size <= 8 or memcmp(string_at(table, slots[index].number - 1).data, data, size) == 0
        ):
            return slots[index].number - 1
        index = (index + 1) & table.mask
    put_bytes(&table.characters, data, size)
    put_uint32(&table.ends, table.characters.size)
    table.count += 1
    slots[index] = Slot(head, size, table.count)
    return table.count - 1


cdef inline void release_strings(StringTable* table) noexcept nogil:
    release(&table.slots)
    release(&table.characters)
    release(&table.ends)
    table.count = table.mask = 0
