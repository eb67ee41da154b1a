cimport cython
from libc.stdint cimport uint32_t

from prtkq_stream.search.lists.selection cimport Chosen, Selection, Sighting
from prtkq_stream.search.tree.bounds cimport MAX_KEYWORDS
from prtkq_stream.segment.buffer cimport Buffer
from prtkq_stream.segment.postings cimport Joiner
from prtkq_stream.segment.stored.lists cimport ListReader
from prtkq_stream.segment.stored.pages cimport Page
from prtkq_stream.segment.view cimport View


# What is gathered for one keyword.
cdef struct Gathered:
    Buffer nodes
    Buffer given  # entries from its summary
    ListReader stored
    size_t next_line  # of its summary
    uint32_t last_node


@cython.final
cdef class Projection:
    cdef View view
    cdef list held
    cdef void* lists[MAX_KEYWORDS]  # each a PostingList over the view
    cdef Buffer trees  # each tree's number in the segment
    cdef int count
    cdef Gathered gathered[MAX_KEYWORDS]
    cdef Joiner joiner
    cdef Buffer pages
    cdef const Page* page

    cdef int project(self, Selection selection, bint needs_chances) except -1 nogil
    cdef int _open_pages(self, Selection selection) except -1 nogil
    cdef int _add_tree(
        self, Selection selection, const Chosen* chosen, size_t start
    ) except -1 nogil
    cdef int _add_crown(self, uint32_t index, bint summaries) except -1 nogil
    cdef int _add_unit(self, const Sighting* first, const Sighting* end) except -1 nogil
    cdef int _note(self, int keyword, uint32_t node) except -1 nogil
