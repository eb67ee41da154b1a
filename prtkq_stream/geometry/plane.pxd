# Points, boxes and edges on a plane.

from libc.math cimport INFINITY
from libc.stdint cimport uint32_t


cdef struct Point:
    double x
    double y


cdef struct Box:
    double xmin
    double ymin
    double xmax
    double ymax


cdef inline Box no_box() noexcept nogil:
    return Box(INFINITY, INFINITY, -INFINITY, -INFINITY)


cdef inline Box box_at(Point point) noexcept nogil:
    return Box(point.x, point.y, point.x, point.y)


cdef inline void cover(Box* box, Box other) noexcept nogil:
    box.xmin, box.ymin = min(box.xmin, other.xmin), min(box.ymin, other.ymin)
    box.xmax, box.ymax = max(box.xmax, other.xmax), max(box.ymax, other.ymax)


cdef inline Box box_around(const Point* points, uint32_t count) noexcept nogil:
    cdef Box box = no_box()
    cdef uint32_t index
    for index in range(count):
        cover(&box, box_at(points[index]))
    return box


cdef inline bint boxes_touch(const Box* a, const Box* b) noexcept nogil:
    return (a.xmin <= b.xmax) & (b.xmin <= a.xmax) & (a.ymin <= b.ymax) & (b.ymin <= a.ymax)


cdef inline Point gap_between(const Box* a, const Box* b) noexcept nogil:
    """How far apart two boxes are along each axis."""
    return Point(
        max(a.xmin - b.xmax, b.xmin - a.xmax, 0.0), max(a.ymin - b.ymax, b.ymin - a.ymax, 0.0)
    )


cdef inline void put_corners(const Box* box, Point* corners) noexcept nogil:
    corners[0], corners[1] = Point(box.xmin, box.ymin), Point(box.xmax, box.ymin)
    corners[2], corners[3] = Point(box.xmax, box.ymax), Point(box.xmin, box.ymax)


cdef inline double turn(Point start, Point end, Point point) noexcept nogil:
    """Positive on one side of an edge's line, and negative on the other."""
    return (end.x - start.x) * (point.y - start.y) - (end.y - start.y) * (point.x - start.x)


cdef inline bint passes_near(
    Point start, Point end, const Point* points, uint32_t count, double squared
) noexcept nogil:
    """Whether an edge comes within a distance, given squared, of any of the points."""
    cdef Point edge = Point(end.x - start.x, end.y - start.y)
    cdef double length = edge.x * edge.x + edge.y * edge.y
    cdef double inverse = 1 / length if length > 1e-300 else 0, least = INFINITY, x, y, along
    cdef uint32_t index
    for index in range(count):
        x, y = points[index].x - start.x, points[index].y - start.y
        along = min(max((x * edge.x + y * edge.y) * inverse, 0.0), 1.0)
        x, y = x - along * edge.x, y - along * edge.y
        least = min(least, x * x + y * y)
    return least <= squared


cdef inline bint edges_cross(Point a, Point b, Point c, Point d) noexcept nogil:
    # Without the test of the boxes, rounding would let far-apart edges on one line cross.
    cdef Box first = box_at(a), second = box_at(c)
    cover(&first, box_at(b))
    cover(&second, box_at(d))
    return (
        boxes_touch(&first, &second)
        and (turn(a, b, c) > 0) != (turn(a, b, d) > 0)
        and (turn(c, d, a) > 0) != (turn(c, d, b) > 0)
    )
