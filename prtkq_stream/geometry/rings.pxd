# A polygon's ring, and the runs of edges into which it is halved.
#
# A long ring is followed in memory by the boxes of its halves, their halves and so on, in the order
# of a binary heap. A coastline then costs a point little more than a triangle does.

from libc.stdint cimport uint32_t

from prtkq_stream.geometry.plane cimport Box, Point, box_around, box_at, cover, turn


cdef enum:
    FEW_EDGES = 8  # are not halved


cdef struct Chain:
    const Point* ring
    uint32_t ring_size
    uint32_t first
    uint32_t count
    uint32_t number  # in the heap
    double shift  # along x


cdef inline size_t room_for_ring(uint32_t count) noexcept nogil:
    """In bytes. The heap has fewer than half as many boxes as the ring has corners."""
    return (count if count <= FEW_EDGES else 2 * <size_t>count) * sizeof(Point)


cdef inline Chain whole_ring(const Point* ring, uint32_t count, double shift) noexcept nogil:
    return Chain(ring, count, 0, count, 0, shift)


cdef inline Chain half_of(Chain chain, bint is_second) noexcept nogil:
    cdef uint32_t half = chain.count // 2
    chain.number = 2 * chain.number + 1 + is_second
    chain.first += half if is_second else 0
    chain.count = chain.count - half if is_second else half
    return chain


cdef inline Point corner_of(const Chain* chain, uint32_t number) noexcept nogil:
    number += chain.first
    cdef Point point = chain.ring[number if number < chain.ring_size else 0]
    return Point(point.x + chain.shift, point.y)


cdef inline Box* _stored_box(const Chain* chain) noexcept nogil:
    return <Box*>(chain.ring + chain.ring_size) + chain.number


cdef inline Box box_of(const Chain* chain) noexcept nogil:
    cdef Box box
    if chain.ring_size > FEW_EDGES:
        box = _stored_box(chain)[0]
    else:
        box = box_around(chain.ring, chain.ring_size)
    return Box(box.xmin + chain.shift, box.ymin, box.xmax + chain.shift, box.ymax)


cdef inline Box _store_boxes(Chain chain) noexcept nogil:
    cdef Box* box = _stored_box(&chain)
    if chain.count <= FEW_EDGES:
        box[0] = box_around(chain.ring + chain.first, chain.count)
        cover(box, box_at(corner_of(&chain, chain.count)))
    else:
        box[0] = _store_boxes(half_of(chain, False))
        cover(box, _store_boxes(half_of(chain, True)))
    return box[0]


cdef inline void finish_ring(Point* ring, uint32_t count) noexcept nogil:
    """Fill the rest of a ring's room, once its corners are in place."""
    if count > FEW_EDGES:
        _store_boxes(whole_ring(ring, count, 0))


cdef inline bint crosses_oddly(Chain chain, Point point, long long* steps) noexcept nogil:
    """Whether a ray from a point toward greater x crosses an odd number of edges.

    So for a whole ring, whether it encloses the point. One on the ring may go either way.
    """
    cdef Box box
    steps[0] += 1
    if chain.count <= FEW_EDGES:
        return _few_cross_oddly(&chain, point)
    box = box_of(&chain)
    if point.y < box.ymin or point.y >= box.ymax or point.x > box.xmax:
        return False
    if point.x < box.xmin:
        return (corner_of(&chain, 0).y > point.y) != (corner_of(&chain, chain.count).y > point.y)
    cdef bint first = crosses_oddly(half_of(chain, False), point, steps)
    return first != crosses_oddly(half_of(chain, True), point, steps)


cdef inline bint _few_cross_oddly(const Chain* chain, Point point) noexcept nogil:
    cdef bint is_odd = False
    cdef Point start = corner_of(chain, 0), end
    cdef uint32_t number
    for number in range(1, chain.count + 1):
        end = corner_of(chain, number)
        if (start.y > point.y) != (end.y > point.y):
            is_odd ^= (turn(start, end, point) > 0) == (end.y > start.y)
        start = end
    return is_odd
