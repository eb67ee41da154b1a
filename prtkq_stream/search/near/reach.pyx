"""Two outlines come within a distance if two of their edges do, or if one lies in the other."""

from libc.math cimport fabs, rint
from libc.stdint cimport uint32_t

from prtkq_stream.geometry.globe cimport (
    between_chords, chord_of, in_space, is_nearly_flat, margin_in_degrees, metres_per_degree,
    nearest_equator, path_at_most, sag_of,
)
from prtkq_stream.geometry.plane cimport (
    Box, Point, box_at, cover, edges_cross, gap_between, passes_near, put_corners,
)
from prtkq_stream.geometry.rings cimport (
    FEW_EDGES, Chain, box_of, corner_of, crosses_oddly, half_of, whole_ring,
)
from prtkq_stream.search.near.meter cimport spend

# Decimal coordinates are rounded, and that must not lose a neighbour at the very distance.
cdef double ROUNDING = 2e-15
cdef long long STEPS_ON_A_CURVE = 20


cdef void aim(Reach* reach, Outline centre, double distance, bint on_globe) noexcept nogil:
    cdef Box* box = &centre.box
    reach.centre, reach.on_globe = centre, on_globe
    if on_globe:
        reach.distance = distance + 1e-6
        reach.margin = margin_in_degrees(box, distance)
        reach.unit = metres_per_degree((box.ymin + box.ymax) / 2)
    else:
        distance += ROUNDING * (distance + max(-box.xmin, box.xmax, -box.ymin, box.ymax))
        reach.distance, reach.margin, reach.unit = distance, Point(distance, distance), Point(1, 1)
    reach.window = Box(
        box.xmin - reach.margin.x, box.ymin - reach.margin.y,
        box.xmax + reach.margin.x, box.ymax + reach.margin.y,
    )
    reach.is_curved = on_globe and not is_nearly_flat(&reach.window, reach.margin)
    if reach.is_curved:
        reach.chord = chord_of(distance)


cdef bint reaches(const Reach* reach, Outline other) except -1 nogil:
    if not reach.on_globe:
        return _reaches_shifted(reach, &other, 0)
    cdef double shift = last_turn(reach, &other.box)
    while other.box.xmax + shift >= reach.window.xmin:
        if _reaches_shifted(reach, &other, shift):
            return True
        shift -= 360
    return False


cdef bint holds(const Reach* reach, const Box* box) noexcept nogil:
    """Whether every point of a box is surely within reach. It may say no when unsure."""
    cdef Box core = box_at(reach.centre.points[0]) if reach.centre.count else reach.centre.box
    cdef double shift = 360 * rint((core.xmin - box.xmin) / 360) if reach.on_globe else 0
    cdef Point farthest = Point(
        max(core.xmin - box.xmin - shift, box.xmax + shift - core.xmax, 0.0),
        max(core.ymin - box.ymin, box.ymax - core.ymax, 0.0),
    )
    if not reach.is_curved:
        return _is_short(reach, farthest)
    cover(&core, box[0])
    return path_at_most(farthest, nearest_equator(&core)) <= reach.distance


cdef inline bint _is_short(const Reach* reach, Point step) noexcept nogil:
    cdef double x = step.x * reach.unit.x, y = step.y * reach.unit.y
    return x * x + y * y <= reach.distance * reach.distance


cdef inline bint _may_span(const Reach* reach, Point gap) noexcept nogil:
    if reach.is_curved:
        return gap.x <= reach.margin.x and gap.y <= reach.margin.y
    return _is_short(reach, gap)


cdef inline bint _reaches_shifted(
    const Reach* reach, const Outline* other, double shift
) except -1 nogil:
    cdef Box box = other.box
    box.xmin, box.xmax = box.xmin + shift, box.xmax + shift
    cdef Point gap = gap_between(&reach.centre.box, &box)
    if not _may_span(reach, gap):
        return False
    if not (reach.is_curved or reach.centre.count or other.count):
        return True
    cdef Point own_corners[4]
    cdef Point other_corners[4]
    cdef Chain own = _whole(&reach.centre, own_corners, 0)
    cdef Chain theirs = _whole(other, other_corners, shift)
    cdef Point own_start = corner_of(&own, 0), their_start = corner_of(&theirs, 0)
    cdef Point step = Point(own_start.x - their_start.x, own_start.y - their_start.y)
    if not reach.is_curved and _is_short(reach, step):
        return True
    cdef long long steps = 0
    cdef bint is_nested = False
    if gap.x == 0 and gap.y == 0:
        is_nested = crosses_oddly(own, their_start, &steps)
        is_nested = is_nested or crosses_oddly(theirs, own_start, &steps)
        spend(reach.meter, steps)
    return is_nested or _chains_within(reach, own, theirs)


cdef inline Chain _whole(const Outline* outline, Point* corners, double shift) noexcept nogil:
    if outline.count:
        return whole_ring(outline.points, outline.count, shift)
    put_corners(&outline.box, corners)
    return whole_ring(corners, 4, shift)


cdef bint _chains_within(const Reach* reach, Chain a, Chain b) except -1 nogil:
    """Halves the longer chain until few edges are left."""
    cdef Box first = box_of(&a), second = box_of(&b)
    cdef Point gap = gap_between(&first, &second)
    spend(reach.meter, 2)
    if not _may_span(reach, gap):
        return False
    if a.count < b.count:
        a, b = b, a
    if a.count > FEW_EDGES:
        if _chains_within(reach, half_of(a, False), b):
            return True
        return _chains_within(reach, half_of(a, True), b)
    spend(reach.meter, a.count * b.count)
    if reach.is_curved:
        return _any_curves(reach, &a, &b)
    return _any_edges(reach, &a, &b, gap.x == 0 and gap.y == 0)


cdef inline bint _any_edges(
    const Reach* reach, const Chain* a, const Chain* b, bint may_meet
) noexcept nogil:
    """A chain's last corner is left to the chain after it."""
    cdef Point own[FEW_EDGES + 1]
    cdef Point other[FEW_EDGES + 1]
    _flatten(reach, a, own)
    _flatten(reach, b, other)
    cdef double squared = reach.distance * reach.distance
    cdef uint32_t in_a, in_b
    for in_a in range(a.count):
        if passes_near(own[in_a], own[in_a + 1], other, b.count, squared):
            return True
    for in_b in range(b.count):
        if passes_near(other[in_b], other[in_b + 1], own, a.count, squared):
            return True
        for in_a in range(a.count if may_meet else 0):
            if edges_cross(own[in_a], own[in_a + 1], other[in_b], other[in_b + 1]):
                return True
    return False


cdef inline void _flatten(const Reach* reach, const Chain* chain, Point* out) noexcept nogil:
    cdef uint32_t number
    for number in range(chain.count + 1):
        out[number] = corner_of(chain, number)
        out[number].x = (out[number].x - reach.centre.box.xmin) * reach.unit.x
        out[number].y = (out[number].y - reach.centre.box.ymin) * reach.unit.y


cdef bint _any_curves(const Reach* reach, const Chain* a, const Chain* b) except -1 nogil:
    cdef uint32_t in_a, in_b
    cdef Point start, end
    for in_a in range(a.count):
        start, end = corner_of(a, in_a), corner_of(a, in_a + 1)
        for in_b in range(b.count):
            if _curves_within(reach, start, end, corner_of(b, in_b), corner_of(b, in_b + 1)):
                return True
    return False


cdef bint _curves_within(const Reach* reach, Point a, Point b, Point c, Point d) except -1 nogil:
    """See geometry/globe.pxd."""
    spend(reach.meter, STEPS_ON_A_CURVE)
    cdef double first_sag = sag_of(a, b), second_sag = sag_of(c, d), sag = first_sag + second_sag
    cdef double excess = between_chords(
        in_space(a, &reach.chord), in_space(b, &reach.chord),
        in_space(c, &reach.chord), in_space(d, &reach.chord),
    ) - reach.chord.length
    if fabs(excess) > sag or sag <= reach.chord.slack:
        return excess <= sag + 1e-6
    if first_sag < second_sag:
        a, b, c, d = c, d, a, b
    cdef Point middle = Point((a.x + b.x) / 2, (a.y + b.y) / 2)
    return _curves_within(reach, a, middle, c, d) or _curves_within(reach, middle, b, c, d)
