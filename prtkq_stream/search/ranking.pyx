"""Keeps the best answers: by probability to nine decimals, then id, then document order."""

cimport cython
from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport qsort
from libc.string cimport strcmp

from prtkq_stream.segment.buffer cimport extend, release, reserve


cdef extern from "Python.h":
    const char* PyUnicode_AsUTF8(object text) except NULL


cdef int _compare(const void* left, const void* right) noexcept nogil:
    cdef const Hit* a = <const Hit*>left
    cdef const Hit* b = <const Hit*>right
    if a.rank != b.rank:
        return -1 if a.rank > b.rank else 1
    cdef int order = 0
    if a.place.document != b.place.document:
        order = strcmp(a.place.document, b.place.document)
    if order:
        return order
    if a.place.tree != b.place.tree:
        return -1 if a.place.tree < b.place.tree else 1
    return (a.place.node > b.place.node) - (a.place.node < b.place.node)


@cython.final
cdef class Ranking:
    def __init__(self, limit):
        self.limit = limit if 0 < limit < 2**48 else 2**48

    def __dealloc__(self):
        release(&self.memory)

    cdef int add(
        self, const Place* place, double probability, double lower, double upper, uint8_t flags
    ) except -1 nogil:
        self.total += 1
        cdef Hit* hits = <Hit*>reserve(&self.memory, (self.count + 1) * sizeof(Hit))
        cdef Hit* hit = &hits[self.count]
        hit.probability = tidy(probability)
        hit.rank, hit.place = <int64_t>(hit.probability * 1e9 + 0.5), place[0]
        if self.is_cut and _compare(hit, &hits[self.limit - 1]) > 0:
            return 0
        hit.lower, hit.upper, hit.flags = tidy(lower), tidy(upper), flags
        self.count += 1
        if self.count == 2 * self.limit:
            self.sort()
        return 0

    cdef Hit* sort(self) noexcept nogil:
        """Order the hits and drop those past the limit."""
        if self.count:
            qsort(self.memory.data, self.count, sizeof(Hit), _compare)
        if self.count >= self.limit:
            self.count, self.is_cut = self.limit, True
        return <Hit*>self.memory.data


@cython.final
cdef class DocumentIds:
    """Ids in a form that can be compared without the GIL."""

    def __init__(self, list ids not None):
        self.ids = ids
        self.encoded = <const char**>extend(&self.memory, len(ids) * sizeof(char*))
        for index in range(len(ids)):
            self.encoded[index] = PyUnicode_AsUTF8(ids[index])

    def __dealloc__(self):
        release(&self.memory)
