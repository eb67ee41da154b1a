cimport cython
from libc.stdint cimport uint8_t, uint32_t, uint64_t

from prtkq_stream.segment.buffer cimport Buffer, Span
from prtkq_stream.segment.forest cimport Forest
from prtkq_stream.segment.strings cimport StringTable


cdef enum:
    QUEUE_LENGTH = 32


cdef struct WordTally:
    uint32_t last_node
    uint32_t count


cdef struct Queued:
    uint64_t head
    const uint8_t* text  # not yet folded
    uint32_t size
    uint32_t hash
    uint32_t node
    uint32_t word


@cython.final
cdef class Tokens:
    cdef StringTable words
    cdef Buffer tallies  # a WordTally for each word
    cdef Buffer tokens  # word numbers, node after node, each once for a node
    cdef Buffer counts  # of tokens, for each node

    cdef Forest table
    cdef Span structure, content
    cdef Buffer links, first_links, folded
    # Non-ASCII runs already split, so that each needs the interpreter once.
    cdef StringTable runs
    cdef Buffer run_words, run_ends
    cdef Queued queue[QUEUE_LENGTH]
    cdef int queued

    cdef int collect(self) except -1 nogil
    cdef int _link_texts(self) except -1 nogil
    cdef int _collect_own_words(self, uint32_t node) except -1 nogil
    cdef int _collect_text(self, uint32_t node, Span text) except -1 nogil
    cdef int _enqueue(self, uint32_t node, Span word) except -1 nogil
    cdef int _drain(self) except -1 nogil
    cdef int _collect_run(self, uint32_t node, Span run) except -1 nogil
    cdef int _split_run(self, Span run) except -1
    cdef Py_ssize_t _tallied(self, Py_ssize_t word) except -1 nogil
    cdef int _note(self, uint32_t node, uint32_t word) except -1 nogil
