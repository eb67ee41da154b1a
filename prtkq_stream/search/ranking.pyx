"""Keeps the best answers: by probability to nine decimals, then id, then document order."""

cimport cython
from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport qsort
from libc.string cimport strcmp

from prtkq_stream.segment.buffer cimport Buffer, extend, release, reserve


cdef enum:
    FEW_HITS = 2000


cdef inline int _compare_within_part(const Place* a, const Place* b) noexcept nogil:
    if a.tree != b.tree:
        return -1 if a.tree < b.tree else 1
    return (a.node > b.node) - (a.node < b.node)


cdef int _compare(const void* left, const void* right) noexcept nogil:
    cdef const Hit* a = <const Hit*>left
    cdef const Hit* b = <const Hit*>right
    if a.rank != b.rank:
        return -1 if a.rank > b.rank else 1
    cdef int order = 0
    if a.place.document != b.place.document:
        order = strcmp(a.place.document, b.place.document)
    return order if order else _compare_within_part(&a.place, &b.place)


cdef int _compare_places(const void* left, const void* right) noexcept nogil:
    cdef const Place* a = &(<const Hit**>left)[0].place
    cdef const Place* b = &(<const Hit**>right)[0].place
    if a.part != b.part:
        return -1 if a.part < b.part else 1
    return _compare_within_part(a, b)


cdef void _sort(
    void* items, size_t count, size_t size, int (*compare)(const void*, const void*) noexcept nogil
) noexcept:
    if count > FEW_HITS:
        with nogil:
            qsort(items, count, size, compare)
    elif count:
        qsort(items, count, size, compare)


cdef inline int64_t _rank(double tidied) noexcept nogil:
    return <int64_t>(tidied * 1e9 + 0.5)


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
        hit.rank, hit.place = _rank(hit.probability), place[0]
        if self.is_cut and _compare(hit, &hits[self.limit - 1]) > 0:
            return 0
        hit.lower, hit.upper, hit.flags = tidy(lower), tidy(upper), flags
        self.count += 1
        if self.count == 2 * self.limit:
            self.sort()
        return 0

    cdef bint has_room(self, double probability, const char* least_id) noexcept nogil:
        """False if an answer whose id is `least_id` or later would only add to the total."""
        if not self.is_cut:
            return True
        cdef const Hit* last = <Hit*>self.memory.data + self.limit - 1
        cdef int64_t rank = _rank(tidy(probability))
        if rank != last.rank:
            return rank > last.rank
        return strcmp(least_id, last.place.document) <= 0

    cdef int absorb(self, Ranking other) except -1:
        """Take over the answers that another thread found."""
        cdef const Hit* hits = <Hit*>other.memory.data
        cdef const Hit* hit
        with nogil:
            for index in range(other.count):
                hit = &hits[index]
                self.add(&hit.place, hit.probability, hit.lower, hit.upper, hit.flags)
        self.total += other.total - other.count
        return 0

    cdef list in_index_order(self):
        """The hits' positions, in the order in which the index is read once to describe them."""
        cdef Buffer memory = Buffer(NULL, 0, 0)
        cdef const Hit* hits = <Hit*>self.memory.data
        cdef const Hit** order = <const Hit**>extend(&memory, self.count * sizeof(Hit*))
        cdef size_t index
        try:
            for index in range(self.count):
                order[index] = &hits[index]
            _sort(order, self.count, sizeof(Hit*), _compare_places)
            return [order[index] - hits for index in range(self.count)]
        finally:
            release(&memory)

    cdef Hit* sort_freely(self) noexcept:
        """Like `sort`, but for a caller with the GIL, which it lets go if there are many hits."""
        _sort(self.memory.data, self.count, sizeof(Hit), _compare)
        self.count = min(self.count, self.limit)
        return <Hit*>self.memory.data

    cdef Hit* sort(self) noexcept nogil:
        """Order the hits and drop those past the limit."""
        if self.count:
            qsort(self.memory.data, self.count, sizeof(Hit), _compare)
        if self.count >= self.limit:
            self.count, self.is_cut = self.limit, True
        return <Hit*>self.memory.data
