from libc.math cimport floor
from libc.stdint cimport uint32_t

from prtkq_stream.geometry.globe cimport Chord
from prtkq_stream.geometry.plane cimport Box, Point, boxes_touch
from prtkq_stream.search.near.meter cimport Meter


cdef struct Outline:
    Box box
    const Point* points
    uint32_t count  # 0 if it is its box


# Everything within a distance of one outline.
cdef struct Reach:
    Outline centre
    Box window  # holds it all
    Point margin  # from the centre's box to the window
    Point unit  # the lengths of a step along x and along y, unless it is curved
    double distance
    bint on_globe
    bint is_curved  # too large, or too near a pole, for one `unit`
    Chord chord
    Meter* meter


cdef void aim(Reach* reach, Outline centre, double distance, bint on_globe) noexcept nogil
cdef bint reaches(const Reach* reach, Outline other) except -1 nogil
cdef bint holds(const Reach* reach, const Box* box) noexcept nogil


cdef inline double last_turn(const Reach* reach, const Box* box) noexcept nogil:
    """The greatest whole turn of the globe that leaves a box not east of the window."""
    return 360 * floor((reach.window.xmax - box.xmin) * (1 / 360.0))


cdef inline bint may_reach(const Reach* reach, const Box* box) noexcept nogil:
    if not reach.on_globe:
        return boxes_touch(&reach.window, box)
    return (
        box.ymin <= reach.window.ymax
        and box.ymax >= reach.window.ymin
        and box.xmax + last_turn(reach, box) >= reach.window.xmin
    )
