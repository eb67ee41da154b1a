cimport cython
from libc.stdint cimport uint32_t, uint64_t

from prtkq_stream.segment.buffer cimport Buffer, Span
from prtkq_stream.segment.nodes cimport NodeTable
from prtkq_stream.segment.postings cimport PostingList
from prtkq_stream.segment.stored.outline cimport UNIT_NODES, Outline
from prtkq_stream.segment.stored.pages cimport Page, Unit


# Some of a unit's nodes, by offset.
cdef struct Offsets:
    uint64_t bits[4]  # UNIT_NODES of them


@cython.final
cdef class View(NodeTable):
    cdef const void* outline
    cdef uint32_t* numbers  # each node's in the segment; NULL where the view is whole
    cdef uint32_t* unit_starts  # only where it is whole
    cdef uint32_t unit_count
    cdef uint32_t open_crown
    cdef uint32_t placed[UNIT_NODES]  # for the unit last added, by offset: its nodes in the view
    cdef Buffer _numbers, _unit_starts, _crown_places

    cdef int begin(self, Outline outline, bint is_whole) except -1 nogil
    cdef Py_ssize_t add_crown(self, uint32_t index) except -1 nogil
    cdef int add_unit(
        self, const Page* page, uint32_t number, Unit unit, const Offsets* wanted
    ) except -1 nogil
    cdef uint32_t _parent_of(self, uint32_t unit) noexcept nogil
    cdef int _make_room(self, size_t more) except -1 nogil
    cdef int _add_whole_page(self, const Page* page, uint32_t* crown) except -1 nogil
    cdef PostingList decode_list(self, Span stored)
    cdef int _decode_occurrences(self, Span stored, Buffer* nodes) except -1 nogil


cdef View whole_view(Outline outline, list pages)


cdef inline bint has_offset(const Offsets* offsets, uint32_t offset) noexcept nogil:
    return offsets.bits[offset >> 6] >> (offset & 63) & 1


cdef inline void add_offset(Offsets* offsets, uint32_t offset) noexcept nogil:
    offsets.bits[offset >> 6] |= <uint64_t>1 << (offset & 63)
