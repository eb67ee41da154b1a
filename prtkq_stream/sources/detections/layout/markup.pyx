"""Images' regions, spots and objects as XML, piece by piece."""

from cpython.bytes cimport PyBytes_FromStringAndSize
from libc.math cimport isnan
from libc.stdint cimport int32_t, int64_t
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy, memset, strlen

from prtkq_stream.geometry.boxtree cimport allocate
from prtkq_stream.sources.detections.layout.digits cimport NUMBER_BYTES, put_number


cdef enum:
    MAX_LEVELS = 100
    COORDINATE_DIGITS = 12
    PROBABILITY_DIGITS = 15
    CLOSE = -1  # in place of a part: the end of a region or of the image

# A region nearly as large as the one around it would add depth and no precision.
cdef double LARGEST_SHARE = 0.9


cdef struct Pending:
    int32_t part, level
    double size_around


cdef struct Text:
    const char* data
    size_t size


cdef class Markup:
    """Each image's XML from after its root's `m:name`, one image after another."""

    cdef const double[:, ::1] bounds, corners, spot_bounds, join_bounds
    cdef const double[::1] probabilities, scores, join_sizes
    cdef const int64_t[::1] starts, rows, spot_starts, spot_ends
    cdef const int32_t[::1] classes
    cdef const int32_t[:, ::1] join_parts
    cdef object plan
    cdef Text* names
    cdef Text crs
    cdef Pending* pending
    cdef size_t pending_count, size, capacity
    cdef int64_t image, first_spot, spot_count
    cdef char* out
    cdef size_t* image_ends

    def __init__(self, plan):
        self.plan = plan  # it owns the texts
        detections = plan.detections
        self.bounds, self.corners = detections.bounds, detections.corners
        self.starts, self.classes = detections.starts, detections.classes
        self.rows, self.probabilities, self.scores = plan.rows, plan.probabilities, plan.scores
        self.spot_starts, self.spot_ends = plan.spot_starts, plan.spot_ends
        self.spot_bounds = plan.spot_bounds
        self.join_parts, self.join_sizes, self.join_bounds = plan.joins
        self.crs = _text(plan.crs_attribute)
        self.names = <Text*>allocate(len(plan.names), sizeof(Text))
        for code, name in enumerate(plan.names):
            self.names[code] = _text(name)
        self.pending = <Pending*>allocate(len(plan.spot_bounds) + MAX_LEVELS + 2, sizeof(Pending))
        self.image_ends = <size_t*>allocate(self.spot_ends.shape[0], sizeof(size_t))

    def __dealloc__(self):
        free(self.names)
        free(self.pending)
        free(self.image_ends)
        free(self.out)

    def read(self, size_t size):
        """The next `size` bytes or a few more; none at the end."""
        self.size = 0
        with nogil:
            while self.size < size and self.image < self.spot_ends.shape[0]:
                self._write_next()
        return PyBytes_FromStringAndSize(self.out, self.size)

    def by_image(self):
        """All of it, in place of `read`."""
        cdef bytes whole = self.read(<size_t>-1)
        return [
            whole[self.image_ends[image - 1] if image else 0:self.image_ends[image]]
            for image in range(self.image)
        ]

    cdef int _write_next(self) except -1 nogil:
        if self.pending_count == 0:
            return self._open_image()
        self.pending_count -= 1
        cdef Pending next = self.pending[self.pending_count]
        if next.part == CLOSE:
            self._indent(next.level)
            return self._put(b"</region>\n") if next.level else self._close_image(b"</image>\n")
        if next.part < self.spot_count:
            return self._write_spot(self.first_spot + next.part, next.level)
        cdef int64_t join = self.first_spot + next.part - self.spot_count
        if self.join_sizes[join] < LARGEST_SHARE * next.size_around and next.level < MAX_LEVELS:
            self._indent(next.level)
            self._put(b"<region")
            return self._open(join, next.level)
        self._push_parts(join, next.level, next.size_around)
        return 0

    cdef int _open_image(self) except -1 nogil:
        self.spot_count = self.spot_ends[self.image] - self.first_spot
        if self.spot_count == 0:
            return self._close_image(b"/>\n")
        if self.spot_count > 1:
            return self._open(self.first_spot + self.spot_count - 2, 0)
        self._push(CLOSE, 0, 0)
        self._push(0, 1, 0)
        self._put_place(&self.spot_bounds[self.first_spot, 0])
        return self._put(b">\n")

    cdef int _close_image(self, const char* markup) except -1 nogil:
        self._put(markup)
        self.image_ends[self.image] = self.size
        self.first_spot = self.spot_ends[self.image]
        self.image += 1
        return 0

    cdef int _open(self, int64_t join, int32_t level) except -1 nogil:
        self._push(CLOSE, level, 0)
        self._push_parts(join, level + 1, self.join_sizes[join])
        self._put_place(&self.join_bounds[join, 0])
        return self._put(b">\n")

    cdef inline void _push_parts(self, int64_t join, int32_t level, double around) noexcept nogil:
        self._push(self.join_parts[join, 1], level, around)
        self._push(self.join_parts[join, 0], level, around)

    cdef inline void _push(self, int32_t part, int32_t level, double around) noexcept nogil:
        self.pending[self.pending_count] = Pending(part, level, around)
        self.pending_count += 1

    cdef int _write_spot(self, int64_t spot, int32_t level) except -1 nogil:
        cdef int64_t survivor, start = self.spot_starts[spot], end = self.spot_starts[spot + 1]
        if end - start == 1:
            return self._write_object(start, level)
        # A mux is never an answer, so the spot around it answers for `car|van`.
        self._indent(level)
        self._put(b"<spot")
        self._put_place(&self.spot_bounds[spot, 0])
        self._put(b"><mux>\n")
        for survivor in range(start, end):
            self._write_object(survivor, level + 1)
        self._indent(level)
        return self._put(b"</mux></spot>\n")

    cdef int _write_object(self, int64_t survivor, int32_t level) except -1 nogil:
        cdef int64_t row = self.rows[survivor], corners = self.starts[row + 1] - self.starts[row]
        self._indent(level)
        self._put(b"<object")
        if not isnan(self.probabilities[survivor]):
            self._put_numbers(b' prob="', &self.probabilities[survivor], 1, PROBABILITY_DIGITS)
        if not isnan(self.scores[survivor]):
            self._put_numbers(b' m:score="', &self.scores[survivor], 1, PROBABILITY_DIGITS)
        self._put_place(&self.bounds[row, 0])
        if corners:
            self._put_numbers(
                b' m:polygon="', &self.corners[self.starts[row], 0], 2 * corners, COORDINATE_DIGITS
            )
        self._put(b">")
        self._put_text(self.names[self.classes[row]])
        return self._put(b"</object>\n")

    cdef inline int _put_place(self, const double* box) except -1 nogil:
        self._put_numbers(b' m:bbox="', box, 4, COORDINATE_DIGITS)
        # On every element, since an answer comes back with its own attributes only.
        return self._put_text(self.crs)

    cdef inline int _put_numbers(
        self, const char* opening, const double* values, size_t count, int precision
    ) except -1 nogil:
        cdef size_t at
        self._put(opening)
        cdef char* end = self._room(count * (NUMBER_BYTES + 1))
        for at in range(count):
            end = put_number(end, values[at], precision)
            end[0] = b" "
            end += 1
        end[-1] = b'"'
        self.size = end - self.out
        return 0

    cdef inline int _indent(self, int32_t level) except -1 nogil:
        memset(self._room(level), 32, level)
        self.size += level
        return 0

    cdef inline int _put(self, const char* markup) except -1 nogil:
        return self._put_text(Text(markup, strlen(markup)))

    cdef inline int _put_text(self, Text text) except -1 nogil:
        memcpy(self._room(text.size), text.data, text.size)
        self.size += text.size
        return 0

    cdef inline char* _room(self, size_t extra) except NULL nogil:
        cdef void* moved
        if self.size + extra >= self.capacity:
            moved = realloc(self.out, 2 * (self.size + extra) + 4096)
            if moved == NULL:
                with gil:
                    raise MemoryError
            self.out, self.capacity = <char*>moved, 2 * (self.size + extra) + 4096
        return self.out + self.size


cdef Text _text(bytes data):
    return Text(data, len(data))
