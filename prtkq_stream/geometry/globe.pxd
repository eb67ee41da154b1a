# Distances on the WGS 84 ellipsoid, between edges that are straight in longitude and latitude.
#
# A path of length d on the ground has a chord of 2 R sin(d / 2R) through the Earth. That chord is
# compared with the distance between the edges' own chords, give or take how far each edge can sag
# from its chord. Where that leaves a doubt, an edge is halved, which quarters its sag.

from libc.math cimport M_PI, asin, cos, fabs, hypot, sin, sqrt

from prtkq_stream.geometry.plane cimport Box, Point


cdef extern from *:
    """
    #define EQUATOR_RADIUS 6378137.0
    #define MEAN_RADIUS 6371008.8
    #define LEAST_RADIUS 6335439.0
    #define GREATEST_RADIUS 6399594.0
    #define ECCENTRICITY_SQUARED 6.69437999014e-3
    #define DEGREE 0.017453292519943295
    """
    const double EQUATOR_RADIUS, MEAN_RADIUS, ECCENTRICITY_SQUARED, DEGREE
    const double LEAST_RADIUS, GREATEST_RADIUS  # of curvature


cdef struct Vector:
    double x
    double y
    double z


# A distance on the ground, as a straight line in space.
cdef struct Chord:
    double length
    double slack  # a sag that no longer matters
    double radius
    double eccentricity_squared


cdef inline Chord chord_of(double metres) noexcept nogil:
    cdef double length = 2 * MEAN_RADIUS * sin(min(metres / (2 * MEAN_RADIUS), M_PI / 2))
    # Toward the antipode a chord hardly grows, so the flattening would swamp it; but over such
    # distances a sphere is true enough.
    cdef double slack = max(5e-4 * metres * cos(min(metres / (2 * MEAN_RADIUS), 1.55)), 1e-3)
    if metres > 1e7:
        return Chord(length, slack, MEAN_RADIUS, 0)
    return Chord(length, slack, EQUATOR_RADIUS, ECCENTRICITY_SQUARED)


cdef inline Point metres_per_degree(double latitude) noexcept nogil:
    cdef double squeeze = 1 - ECCENTRICITY_SQUARED * sin(latitude * DEGREE) ** 2
    cdef double across = EQUATOR_RADIUS * DEGREE / sqrt(squeeze)
    return Point(across * cos(latitude * DEGREE), across * (1 - ECCENTRICITY_SQUARED) / squeeze)


cdef inline double nearest_pole(const Box* box) noexcept nogil:
    return max(fabs(box.ymin), fabs(box.ymax))


cdef inline double nearest_equator(const Box* box) noexcept nogil:
    return max(box.ymin, -box.ymax, 0.0)


cdef inline Point margin_in_degrees(const Box* box, double metres) noexcept nogil:
    """How far past a box, at most, anything within that many metres of it lies."""
    cdef double angle = (1.005 * metres + 0.01) / LEAST_RADIUS
    cdef double latitude = nearest_pole(box) * DEGREE
    if latitude + angle >= M_PI / 2:
        return Point(180, angle / DEGREE)
    return Point(asin(min(sin(angle) / cos(latitude), 1.0)) / DEGREE, angle / DEGREE)


cdef inline bint is_nearly_flat(const Box* window, Point margin) noexcept nogil:
    """Whether one scale for each axis is true to 0.1% all over a window."""
    return margin.x <= 2 and (
        cos(nearest_equator(window) * DEGREE) <= 1.002 * cos(nearest_pole(window) * DEGREE)
    )


cdef inline double path_at_most(Point step, double latitude) noexcept nogil:
    """A bound on the metres of a step in degrees, which comes no nearer the equator than given."""
    return GREATEST_RADIUS * DEGREE * hypot(step.x * cos(latitude * DEGREE), step.y)


cdef inline double sag_of(Point start, Point end) noexcept nogil:
    cdef double east = fabs(end.x - start.x) * DEGREE, north = fabs(end.y - start.y) * DEGREE
    cdef double lowest = max(min(start.y, end.y), -max(start.y, end.y), 0.0) * DEGREE
    return 1.01 * GREATEST_RADIUS / 8 * (north * (north + 2 * east) + east * east * cos(lowest))


cdef inline Vector in_space(Point point, const Chord* chord) noexcept nogil:
    cdef double rise = sin(point.y * DEGREE)
    cdef double normal = chord.radius / sqrt(1 - chord.eccentricity_squared * rise * rise)
    cdef double from_axis = normal * cos(point.y * DEGREE)
    return Vector(
        from_axis * cos(point.x * DEGREE),
        from_axis * sin(point.x * DEGREE),
        normal * (1 - chord.eccentricity_squared) * rise,
    )


cdef inline Vector _less(Vector a, Vector b, double times) noexcept nogil:
    return Vector(a.x - times * b.x, a.y - times * b.y, a.z - times * b.z)


cdef inline double _dot(Vector a, Vector b) noexcept nogil:
    return a.x * b.x + a.y * b.y + a.z * b.z


cdef inline double _share(double part, double whole) noexcept nogil:
    return 0 if part <= 0 or whole <= 0 else 1 if part >= whole else part / whole


cdef inline double between_chords(Vector a, Vector b, Vector c, Vector d) noexcept nogil:
    """The least distance from the straight segment ab to cd."""
    cdef Vector first = _less(b, a, 1), second = _less(d, c, 1), apart = _less(a, c, 1)
    cdef double first_squared = _dot(first, first), second_squared = _dot(second, second)
    cdef double both = _dot(first, second)
    cdef double on_first = _dot(first, apart), on_second = _dot(second, apart)
    cdef double along_first = _share(
        both * on_second - on_first * second_squared, first_squared * second_squared - both * both
    )
    cdef double along_second = _share(both * along_first + on_second, second_squared)
    along_first = _share(both * along_second - on_first, first_squared)
    apart = _less(_less(apart, first, -along_first), second, along_second)
    return sqrt(_dot(apart, apart))
