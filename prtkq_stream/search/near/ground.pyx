"""Puts objects on the globe: in degrees, and with no jump in longitude along an outline."""

cimport cython
from libc.math cimport ceil, copysign, fabs, hypot, rint
from libc.stdint cimport uint32_t

from array import array

from prtkq_stream.search.near.doubts import OFF_THE_MAP

from prtkq_stream.geometry.plane cimport Box, Point, box_around, put_corners
from prtkq_stream.search.near.meter cimport Meter, spend, timer
from prtkq_stream.search.near.objects cimport Object, Objects, Run
from prtkq_stream.segment.buffer cimport Buffer, extend, put_bytes, release, reserve
from prtkq_stream.segment.stored.reading cimport damaged

cdef double MAX_PIECES = 64  # of one edge
cdef uint32_t OBJECTS_AT_ONCE = 20_000  # for pyproj


def put_on_globe(Objects flat not None, scaling, double deadline):
    """A copy of the objects, with those of the documents that `scaling` has on the globe moved."""
    cdef _Mover mover = _Mover(flat, deadline)
    cdef Run run
    for run in flat.runs[:flat.run_count]:
        if run.tree in scaling.projections:
            for start in range(run.start, run.end, OBJECTS_AT_ONCE):
                end = min(start + OBJECTS_AT_ONCE, run.end)
                mover.unproject(Run(run.tree, start, end, 0), scaling.projections[run.tree])
        else:
            mover.copy(run, scaling.units[run.tree] < 0)
    mover.moved.settle()
    return mover.moved


@cython.final
cdef class _Mover:
    cdef Objects flat, moved
    cdef Object* items
    cdef Buffer rings, unwrapped
    cdef Meter meter

    def __init__(self, Objects flat, double deadline):
        self.flat, self.moved, self.meter = flat, Objects(), timer(deadline)
        put_bytes(&self.moved._objects, flat._objects.data, flat._objects.size)
        put_bytes(&self.moved._gates, flat._gates.data, flat._gates.size)
        put_bytes(&self.moved._runs, flat._runs.data, flat._runs.size)
        self.moved.doubts.update(flat.doubts)
        self.items = <Object*>self.moved._objects.data

    def __dealloc__(self):
        release(&self.rings)
        release(&self.unwrapped)

    cdef int copy(self, Run run, bint in_degrees) except -1:
        if run.end - run.start < 1000:
            return self._copy(run, in_degrees)
        with nogil:
            self._copy(run, in_degrees)
        return 0

    cdef int _copy(self, Run run, bint in_degrees) except -1 nogil:
        cdef Object* item
        cdef const Point* ring
        cdef uint32_t number
        for number in range(run.start, run.end):
            item = &self.items[number]
            ring = self.flat.points + item.first_point
            if in_degrees and not _has_degrees(item, ring):
                return damaged("a shape outside its document's extent")
            if in_degrees and item.point_count:
                self._unwrap(item, ring)
                continue
            if in_degrees and _goes_the_long_way(item.box.xmax - item.box.xmin):
                item.box.xmin, item.box.xmax = item.box.xmax, item.box.xmin + 360
            self.moved.add_ring(item, ring, item.point_count)
        return spend(&self.meter, run.end - run.start)

    cdef int unproject(self, Run run, str crs) except -1:
        from prtkq_stream.geometry.projections import longest_edge, to_degrees

        self.rings.size = 0
        cdef double longest = longest_edge(crs)
        cdef uint32_t number
        with nogil:
            for number in range(run.start, run.end):
                self._subdivide(&self.items[number], longest)
        both = array("d", self.rings.data[:self.rings.size])
        xs, ys = both[0::2], both[1::2]
        to_degrees(crs, xs, ys)
        both[0::2], both[1::2] = xs, ys
        cdef double[::1] degrees = both
        cdef bint has_strays = False
        with nogil:
            for number in range(run.start, run.end):
                has_strays |= not self._place(&self.items[number], <Point*>&degrees[0])
        if has_strays:
            self.moved.doubts[run.tree] = OFF_THE_MAP
        return spend(&self.meter, 10 * len(xs))

    cdef int _subdivide(self, Object* item, double longest) except -1 nogil:
        """Copy an outline to `rings`, with corners enough for the bends that its edges will get."""
        cdef Point corners[4]
        cdef const Point* ring = self.flat.points + item.first_point
        cdef uint32_t count = item.point_count, edge, pieces, piece
        cdef Point start, step
        if not count:
            put_corners(&item.box, corners)
            ring, count = corners, 4
        item.first_point = self.rings.size // sizeof(Point)
        for edge in range(count):
            start, step = ring[edge], ring[(edge + 1) % count]
            step = Point(step.x - start.x, step.y - start.y)
            pieces = <uint32_t>max(min(ceil(hypot(step.x, step.y) / longest), MAX_PIECES), 1.0)
            for piece in range(pieces):
                (<Point*>extend(&self.rings, sizeof(Point)))[0] = Point(
                    start.x + step.x * piece / pieces, start.y + step.y * piece / pieces
                )
        item.point_count = self.rings.size // sizeof(Point) - item.first_point
        return 0

    cdef bint _place(self, Object* item, const Point* degrees) except -1 nogil:
        """False if the projection does not cover the object, which is then ruled out."""
        cdef const Point* ring = degrees + item.first_point
        if not _has_degrees(item, ring):
            item.box, item.exists, item.point_count = Box(0, 0, 0, 0), 0, 0
            return False
        self._unwrap(item, ring)
        return True

    cdef int _unwrap(self, Object* item, const Point* ring) except -1 nogil:
        """Copy a ring so that it crosses the antimeridian without a jump."""
        cdef uint32_t count = item.point_count, index
        cdef double shift = 0, step, height = 0
        cdef Point* out = <Point*>reserve(&self.unwrapped, (count + 3) * sizeof(Point))
        for index in range(count):
            out[index] = Point(ring[index].x + shift, ring[index].y)
            height += ring[index].y
            step = ring[(index + 1) % count].x - ring[index].x
            if _goes_the_long_way(fabs(step)):
                shift -= 360 * rint(step / 360)
        if shift:
            # It went once around the Earth, so it holds a pole.
            out[count] = Point(out[0].x + shift, out[0].y)
            out[count + 1] = Point(out[0].x + shift, copysign(90, height))
            out[count + 2] = Point(out[0].x, copysign(90, height))
            count += 3
        item.box = box_around(out, count)
        return self.moved.add_ring(item, out, count)


cdef inline bint _has_degrees(const Object* item, const Point* ring) noexcept nogil:
    """Halving an edge, or stepping around the globe, might never end on other numbers."""
    cdef Point corners[4]
    cdef uint32_t count = item.point_count, index
    if not count:
        put_corners(&item.box, corners)
        ring, count = corners, 4
    for index in range(count):
        if not (fabs(ring[index].x) <= 540 and fabs(ring[index].y) <= 90):
            return False
    return True


cdef inline bint _goes_the_long_way(double degrees) noexcept nogil:
    """An edge from -180 to 180 is meant as it stands: it is how a band or a cap is drawn."""
    return 180 < degrees < 360
