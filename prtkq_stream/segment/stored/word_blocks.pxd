# The blocks of a lexicon: sorted words, each with its list in every segment that has it.
#
# A word block is a sequence of entries:
#
#     shared      varint: how many bytes the word shares with the one before it in the block
#     suffix      the rest of the word, after its size
#     lists       after their size; for each segment its slot, and its list after its size
#
# The directory has a key for each block, which sorts after every earlier block's words and not
# after its own: the number of keys and the end of each (uint32), and then the keys.

cimport cython
from libc.stdint cimport uint32_t
from libc.string cimport memcmp

from prtkq_stream.segment.buffer cimport Buffer, Span, put_bytes
from prtkq_stream.segment.stored.reading cimport Reader, damaged, read_span, read_varint


cdef struct WordReader:
    Reader rest
    Buffer word
    Span lists


cdef inline Span word_at(const WordReader* reader) noexcept nogil:
    return Span(reader.word.data, reader.word.size)


cdef inline bint next_word(WordReader* reader) except -1 nogil:
    """False at the end of the block."""
    if reader.rest.at == reader.rest.end:
        return False
    cdef size_t shared = read_varint(&reader.rest)
    cdef Span suffix
    read_span(&reader.rest, &suffix)
    read_span(&reader.rest, &reader.lists)
    if shared > reader.word.size:
        damaged("a word")
    reader.word.size = shared
    put_bytes(&reader.word, suffix.data, suffix.size)
    return True


cdef inline int compare_words(Span a, Span b) noexcept nogil:
    cdef int order = memcmp(a.data, b.data, min(a.size, b.size))
    return order if order else (a.size > b.size) - (a.size < b.size)


@cython.final
cdef class WordWriter:
    cdef Buffer blocks, block_ends, last_word, keys, key_ends
    cdef size_t block_start
    cdef uint32_t taken

    cdef int add(self, Span word, Span lists) except -1 nogil
    cdef int end_block(self) except -1 nogil
    cdef dict take_blocks(self)
    cdef dict finish(self)
