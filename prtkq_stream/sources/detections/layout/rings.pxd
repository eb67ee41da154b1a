# Areas of polygons, and of what two convex ones share.

from libc.math cimport fabs


cdef enum:
    MOST_CLIPPED = 16  # corners of a polygon that `convex_overlap` takes
    _ROOM = 4 * MOST_CLIPPED


cdef struct Point:
    double x, y


cdef struct Ring:
    const Point* corners
    Py_ssize_t count


cdef inline double signed_area(Ring ring) noexcept nogil:
    """The shoelace formula, from the first corner so that map coordinates keep their digits."""
    cdef double total = 0
    cdef Py_ssize_t at
    for at in range(1, ring.count):
        total += (ring.corners[at].x - ring.corners[0].x) * (
            ring.corners[at + 1 if at + 1 < ring.count else 0].y - ring.corners[at - 1].y
        )
    return total / 2


cdef inline bint is_convex(Ring ring) noexcept nogil:
    """It turns one way only, never straight back, and goes round once."""
    cdef Point before = Point(0, 0), step
    cdef double turn, heading = 0
    cdef bint left = False, right = False
    cdef Py_ssize_t at, reversals = 0
    for at in range(2 * ring.count):  # the first lap finds the step that leads into the second
        step.x = ring.corners[(at + 1) % ring.count].x - ring.corners[at % ring.count].x
        step.y = ring.corners[(at + 1) % ring.count].y - ring.corners[at % ring.count].y
        if step.x == 0 and step.y == 0:
            continue
        turn = before.x * step.y - before.y * step.x
        left, right = left or turn > 0, right or turn < 0
        if (left and right) or (turn == 0 and before.x * step.x + before.y * step.y < 0):
            return False
        if step.x != 0:
            reversals += at >= ring.count and (step.x > 0) != (heading > 0)
            heading = step.x
        before = step
    return reversals == 2


cdef inline double convex_overlap(Ring one, Ring other) noexcept nogil:
    """Clips `one` by each side of `other`. Negative if rounding gave it too many corners."""
    cdef Point buffers[2][_ROOM]
    cdef Point origin = other.corners[0]
    cdef double inward = 1 if signed_area(other) > 0 else -1
    cdef Py_ssize_t at, count = one.count
    for at in range(count):
        buffers[0][at] = _from(origin, one.corners[at])
    for at in range(other.count):
        if 2 * count > _ROOM:
            return -1
        count = _clip(
            Ring(&buffers[at & 1][0], count),
            _from(origin, other.corners[at]),
            _from(origin, other.corners[(at + 1) % other.count]),
            inward,
            buffers[~at & 1],
        )
    return fabs(signed_area(Ring(&buffers[other.count & 1][0], count)))


cdef inline Point _from(Point origin, Point point) noexcept nogil:
    return Point(point.x - origin.x, point.y - origin.y)


cdef inline Py_ssize_t _clip(
    Ring ring, Point start, Point end, double inward, Point* kept
) noexcept nogil:
    cdef Py_ssize_t at, count = 0
    cdef Point here, then, along = _from(start, end)
    cdef double depth, next_depth, share
    for at in range(ring.count):
        here, then = ring.corners[at], ring.corners[at + 1 if at + 1 < ring.count else 0]
        depth = inward * (along.x * (here.y - start.y) - along.y * (here.x - start.x))
        next_depth = inward * (along.x * (then.y - start.y) - along.y * (then.x - start.x))
        if depth >= 0:
            kept[count] = here
            count += 1
        if (depth > 0 and next_depth < 0) or (depth < 0 and next_depth > 0):
            share = depth / (depth - next_depth)
            kept[count].x = here.x + share * (then.x - here.x)
            kept[count].y = here.y + share * (then.y - here.y)
            count += 1
    return count
