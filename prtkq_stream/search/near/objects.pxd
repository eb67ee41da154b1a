cimport cython
from libc.stdint cimport uint32_t, uint64_t

from prtkq_stream.geometry.plane cimport Box, Point
from prtkq_stream.search.near.reach cimport Outline
from prtkq_stream.segment.buffer cimport Buffer


# An element that has a shape and one of the keywords. Objects are in document order.
cdef struct Object:
    Box box
    double exists
    uint64_t place  # its tree, or in a sliced document its fragment's row, and then its node
    uint32_t first_point
    uint32_t point_count
    uint32_t gate  # the nearest at or above it
    uint32_t keywords  # a bit for each


# An ancestor that ties objects' fates together: it is uncertain, a mux or a mux's child, or it
# is a *scope*, the document or page beyond which nothing is a neighbour. Gates are in document
# order. Gate 0 is above every document.
cdef struct Gate:
    uint64_t start  # the places in it
    uint64_t end
    double exists
    uint32_t parent
    uint32_t scope
    bint is_mux


# A document's objects.
cdef struct Run:
    uint32_t tree  # 0 for a sliced document
    uint32_t start
    uint32_t end
    uint32_t first_cluster


# A few objects that follow each other in one scope. In detections and OCR they lie close together.
cdef struct Cluster:
    Box box
    double likeliest
    uint32_t start
    uint32_t end


@cython.final
cdef class Objects:
    cdef Buffer _objects, _points, _gates, _runs, _clusters
    cdef Object* items
    cdef Point* points
    cdef Gate* gates
    cdef Run* runs
    cdef Cluster* clusters  # one more than there are, which starts at the objects' end
    cdef readonly uint32_t count
    cdef uint32_t gate_count, run_count
    cdef dict doubts  # by tree

    cdef int add_ring(self, Object* item, const Point* ring, uint32_t count) except -1 nogil
    cdef int settle(self) except -1
    cdef int _cluster(self, Run* run) except -1 nogil


cdef inline uint64_t place_of(uint32_t tree, uint32_t node) noexcept nogil:
    return <uint64_t>tree << 32 | node


cdef inline Outline outline_of(Objects objects, const Object* item) noexcept nogil:
    return Outline(item.box, objects.points + item.first_point, item.point_count)


cdef inline uint64_t scope_of(Objects objects, uint32_t gate) noexcept nogil:
    return objects.gates[objects.gates[gate].scope].start


cdef inline uint32_t first_from(Objects objects, uint64_t place, uint32_t low) noexcept nogil:
    """The first object from `low` on that is not before a place. Quick if it is near `low`."""
    cdef uint32_t step = 1, high = low, middle
    while high < objects.count and objects.items[high].place < place:
        low, high, step = high + 1, high + min(step, objects.count - high), 2 * step
    while low < high:
        middle = low + (high - low) // 2
        if objects.items[middle].place < place:
            low = middle + 1
        else:
            high = middle
    return low
