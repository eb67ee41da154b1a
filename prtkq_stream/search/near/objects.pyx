"""The elements of a part that have a shape and a keyword, with the ancestors that tie them."""

cimport cython
from libc.stdint cimport uint32_t
from libc.string cimport memcpy

from prtkq_stream.geometry.plane cimport Point
from prtkq_stream.geometry.rings cimport finish_ring, room_for_ring
from prtkq_stream.segment.buffer cimport extend, release


@cython.final
cdef class Objects:
    def __init__(self):
        self.doubts = {}

    def __dealloc__(self):
        release(&self._objects)
        release(&self._points)
        release(&self._gates)
        release(&self._runs)

    @property
    def size_bytes(self):
        return self._objects.size + self._points.size + self._gates.size + self._runs.size

    cdef int add_ring(self, Object* item, const Point* ring, uint32_t count) except -1 nogil:
        """Keep a copy of a ring, which has no corners for a plain box, as an object's outline."""
        item.first_point, item.point_count = self._points.size // sizeof(Point), count
        cdef Point* kept = <Point*>extend(&self._points, room_for_ring(count))
        if count:
            memcpy(kept, ring, count * sizeof(Point))
            finish_ring(kept, count)
        return 0

    cdef void settle(self) noexcept nogil:
        """Point at the buffers, once they are full."""
        self.items, self.count = <Object*>self._objects.data, self._objects.size // sizeof(Object)
        self.gates, self.gate_count = <Gate*>self._gates.data, self._gates.size // sizeof(Gate)
        self.runs, self.run_count = <Run*>self._runs.data, self._runs.size // sizeof(Run)
        self.points = <Point*>self._points.data
