cimport cython
from libc.stdint cimport uint8_t

from prtkq_stream.geometry.plane cimport Box
from prtkq_stream.search.lists.selection cimport Selection
from prtkq_stream.search.tree.bounds cimport MAX_KEYWORDS
from prtkq_stream.segment.lexicon cimport Lexicon
from prtkq_stream.segment.nodes cimport NodeTable
from prtkq_stream.segment.reader cimport Segment
from prtkq_stream.segment.shapes cimport Shapes


cdef enum Form:
    UNDECIDED
    IN_PLACE
    DECODED


@cython.final
cdef class Request:
    cdef readonly tuple parts, keywords
    cdef readonly double deadline
    cdef readonly str name  # of the elements that can be answers, or None for all
    cdef bint has_phrases  # some keyword's list has to be derived
    cdef bint has_box
    cdef Box box
    cdef Form form
    cdef tuple keys, words
    cdef tuple at_hand  # the lexicon last used, and its lists for the words

    cdef bint decodes(self, Segment segment) except -1
    cdef list stored_lists(self, Segment segment, list extras, bint needs_all)
    cdef list _word_lists(self, Lexicon lexicon)
    cdef bytes named_nodes(self, Segment segment)


cdef class Stage:
    cdef Segment segment
    cdef list held
    cdef size_t work
    # One of these two.
    cdef NodeTable table
    cdef Selection selection
    cdef void* lists[MAX_KEYWORDS]  # with a table: each a PostingList, or NULL
    cdef bytes named  # a byte for each node, where the request has a name
    cdef const uint8_t* is_named
    cdef Shapes shapes  # where it has a box

    cdef bint find(self, Request request, list extras, bint needs_all) except -1
    cdef bint _take_decoded(self, list lists) except -1
    cdef int _take_stored(self, list lists) except -1
    cdef void clear(self) noexcept


cdef int read_outlines_of(list stages) except -1
cdef int read_pages_of(list stages) except -1
