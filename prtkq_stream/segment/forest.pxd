cimport cython
from libc.stdint cimport uint8_t, uint32_t

from prtkq_stream.segment.buffer cimport Buffer
from prtkq_stream.segment.nodes cimport NodeTable


cdef struct Offsets:
    uint32_t structure
    uint32_t content


@cython.final
cdef class Forest(NodeTable):
    cdef readonly bytes structure
    cdef const uint8_t* records
    cdef Offsets* offsets  # one more than there are nodes
    cdef double* probabilities  # each node's own
    cdef Buffer _offsets, _probabilities

    cdef int _read_structure(self, size_t size) except -1 nogil
    cdef int _derive_chances(self) except -1 nogil
    cdef void _weigh_alternatives(self, uint32_t mux) noexcept nogil
    cdef bint is_fragment(self, uint32_t node) noexcept nogil


cdef inline size_t stream_offset(Forest forest, uint32_t node) noexcept nogil:
    return <size_t>forest.offsets[node].structure + forest.offsets[node].content
