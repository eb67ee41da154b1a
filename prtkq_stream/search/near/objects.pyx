"""The elements of a part that have a shape and a keyword, with the ancestors that tie them."""

cimport cython
from libc.stdint cimport uint32_t
from libc.string cimport memcpy

from prtkq_stream.geometry.plane cimport Point, cover
from prtkq_stream.geometry.rings cimport finish_ring, room_for_ring
from prtkq_stream.segment.buffer cimport extend, extend_zeroed, release

cdef uint32_t CLUSTER_SIZE = 16


@cython.final
cdef class Objects:
    def __init__(self):
        self.doubts = {}

    def __dealloc__(self):
        release(&self._objects)
        release(&self._points)
        release(&self._gates)
        release(&self._runs)
        release(&self._clusters)

    @property
    def size_bytes(self):
        size = self._objects.size + self._points.size + self._gates.size
        return size + self._runs.size + self._clusters.size

    cdef int add_ring(self, Object* item, const Point* ring, uint32_t count) except -1 nogil:
        """Keep a copy of a ring, which has no corners for a plain box, as an object's outline."""
        item.first_point, item.point_count = self._points.size // sizeof(Point), count
        cdef Point* kept = <Point*>extend(&self._points, room_for_ring(count))
        if count:
            memcpy(kept, ring, count * sizeof(Point))
            finish_ring(kept, count)
        return 0

    cdef int settle(self) except -1:
        """Point at the buffers, once they are full."""
        self.items, self.count = <Object*>self._objects.data, self._objects.size // sizeof(Object)
        self.gates, self.gate_count = <Gate*>self._gates.data, self._gates.size // sizeof(Gate)
        self.runs, self.run_count = <Run*>self._runs.data, self._runs.size // sizeof(Run)
        self.points = <Point*>self._points.data
        cdef uint32_t number
        if self.count:
            with nogil:
                for number in range(self.run_count):
                    self._cluster(&self.runs[number])
        (<Cluster*>extend_zeroed(&self._clusters, sizeof(Cluster))).start = self.count
        self.clusters = <Cluster*>self._clusters.data
        return 0

    cdef int _cluster(self, Run* run) except -1 nogil:
        cdef Cluster* cluster = NULL
        cdef const Object* item
        cdef uint32_t number, scope = 0  # no object's
        run.first_cluster = self._clusters.size // sizeof(Cluster)
        for number in range(run.start, run.end):
            item = &self.items[number]
            if self.gates[item.gate].scope != scope or number - cluster.start == CLUSTER_SIZE:
                cluster = <Cluster*>extend(&self._clusters, sizeof(Cluster))
                cluster[0], scope = Cluster(item.box, 0, number, 0), self.gates[item.gate].scope
            cover(&cluster.box, item.box)
            cluster.likeliest, cluster.end = max(cluster.likeliest, item.exists), number + 1
        return 0
