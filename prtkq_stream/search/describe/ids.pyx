"""A pack's ids, read a block at a time, and only for answers that may be kept."""

cimport cython
from libc.stdint cimport uint32_t
from libc.stdlib cimport free, malloc
from libc.string cimport memchr

from prtkq_stream.segment import roster
from prtkq_stream.segment.stored import names

from prtkq_stream.segment.buffer cimport Span, extend_zeroed, release
from prtkq_stream.segment.reader cimport Segment
from prtkq_stream.segment.stored.reading cimport body_of, damaged


cdef extern from * nogil:
    """
    #define publish(place, page) __atomic_store_n(place, page, __ATOMIC_RELEASE)
    #define published(place) __atomic_load_n(place, __ATOMIC_ACQUIRE)
    """
    void publish(const char*** place, const char** page)
    const char** published(const char*** place)


cdef uint32_t IDS_IN_A_BLOCK = roster.IDS_IN_A_BLOCK
cdef object KEY = ("paged ids", None)


cdef PagedIds ids_of(Segment segment, uint32_t count):
    cdef PagedIds ids = <PagedIds>segment.recall(KEY)
    if ids is None:
        ids = PagedIds.__new__(PagedIds)
        ids.count, ids.held = count, []
        extend_zeroed(&ids.pages, (count // IDS_IN_A_BLOCK + 1) * sizeof(char**))
        segment.remember(KEY, ids, ids.pages.capacity)
    return ids


@cython.final
cdef class PagedIds:
    """It does not refer to its segment, which would then outlive its last user."""

    def __dealloc__(self):
        for number in range(self.pages.size // sizeof(char**)):
            free((<char***>self.pages.data)[number])
        release(&self.pages)

    cdef const char* at(self, Segment segment, uint32_t tree) except NULL nogil:
        cdef const char*** place = <const char***>self.pages.data + tree // IDS_IN_A_BLOCK
        if published(place) == NULL:
            self._read_page(segment, tree // IDS_IN_A_BLOCK)
        return published(place)[tree % IDS_IN_A_BLOCK]

    cdef int _read_page(self, Segment segment, uint32_t number) except -1 with gil:
        cdef bytes block = segment.read_sealed([names.numbered(names.IDS, number)])[0]
        cdef const char*** place = <const char***>self.pages.data + number
        cdef uint32_t count = min(self.count - number * IDS_IN_A_BLOCK, IDS_IN_A_BLOCK)
        if published(place) != NULL:  # another thread was quicker
            return 0
        cdef const char** page = <const char**>malloc(count * sizeof(char*))
        if page == NULL:
            raise MemoryError
        if not _split(body_of(block), page, count):
            free(page)
            damaged("a pack's list of ids")
        self.held.append(block)
        publish(place, page)
        return segment.charge(len(block) + count * sizeof(char*))


cdef bint _split(Span body, const char** ids, uint32_t count) noexcept nogil:
    cdef const char* at = <const char*>body.data
    cdef const char* end = at + body.size
    cdef uint32_t index
    for index in range(count):
        ids[index] = at
        at = <const char*>memchr(at, 0, end - at)
        if at == NULL:
            return False
        at += 1
    return at == end
