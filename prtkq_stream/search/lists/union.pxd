cimport cython

from prtkq_stream.segment.buffer cimport Buffer
from prtkq_stream.segment.lexicon cimport StoredList
from prtkq_stream.segment.stored.labels cimport Column
from prtkq_stream.segment.stored.lists cimport ListReader, Posting
from prtkq_stream.segment.view cimport View


@cython.final
cdef class Union:
    cdef Buffer postings, run_starts, readers, merged
    cdef double deadline
    cdef size_t steps, work_with_gil

    cdef int add_common(self, list lists) except -1
    cdef int add_one(self, Posting posting) except -1
    cdef int keep_wholes(self, list words, View table, Column word_counts) except -1
    cdef int settle(self) except -1
    cdef StoredList to_list(self)

    cdef ListReader* _open(self, list lists) except NULL
    cdef bint _keeps_gil(self, size_t work) noexcept
    cdef int _step(self, size_t steps) except -1 nogil
    cdef int _intersect(self, ListReader* readers, size_t count) except -1 nogil
    cdef int _filter(
        self, ListReader* readers, size_t count, View table, Column word_counts
    ) except -1 nogil
    cdef int _merge_runs(self, bint to_one) except -1 nogil
    cdef int _merge_last_two(self) except -1 nogil
