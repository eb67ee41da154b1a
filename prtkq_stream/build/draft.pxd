cimport cython
from libc.stdint cimport uint8_t, uint32_t

from prtkq_stream.segment.buffer cimport Buffer, Span
from prtkq_stream.segment.records cimport Opening


cdef struct OpenNode:
    uint8_t flags
    Py_ssize_t record  # its offset in this slice's structure, or -1 if it has none there yet
    uint32_t number  # in this slice
    bint has_words  # in this slice
    double weight  # the sum of the probabilities of its children closed in this slice
    double probability
    Py_ssize_t row  # in the spine, or -1


@cython.final
cdef class Draft:
    cdef Buffer structure, content, stack
    cdef size_t slice_bytes
    cdef size_t structure_start, content_start  # of the document being written
    cdef uint32_t node_count, slice_count
    cdef int depth
    cdef readonly size_t elements
    cdef readonly list rows
    cdef object on_slice

    cdef int make_room(self) except -1
    cdef int add_attribute(self, bint has_words, Span name, Span value) except -1
    cdef int open(self, Opening* opening) except -1
    cdef int add_text(self, size_t size) except -1
    cdef int close(self) except -1
    cdef int _write_opening(self, OpenNode* node, Opening* opening) except -1
    cdef int _cut(self) except -1
    cdef int _add_element_row(self, OpenNode* node) except -1
    cdef int _add_fragment_row(self, OpenNode* node) except -1
    cdef int _emit_slice(self) except -1
