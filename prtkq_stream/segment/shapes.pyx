"""Checks and reads a segment's block of shapes, which `shapes.pxd` lays out."""

cimport cython
from libc.stdint cimport uint8_t, uint32_t
from libc.string cimport memcpy

from prtkq_stream.errors import StoreError

from prtkq_stream.geometry.plane cimport Box, Point, boxes_touch
from prtkq_stream.segment.buffer cimport Span, span_of


@cython.final
cdef class Shapes:
    def __init__(self, bytes block not None):
        self.block = block
        cdef Span span = span_of(block)
        cdef bint is_sound = True
        if span.size:
            with nogil:
                is_sound = self._lay_out(span.data, span.size)
        if not is_sound:
            self.counts = Header(0, 0, 0, 0)
            raise StoreError("the index is damaged: a segment's shapes cannot be read")

    def __len__(self):
        return self.counts.shapes

    @property
    def size_bytes(self):
        return len(self.block)

    def box(self, uint32_t node):
        """A node's (xmin, ymin, xmax, ymax), or None if it has no shape."""
        cdef const Box* box = self.box_of(node)
        return None if box == NULL else (box.xmin, box.ymin, box.xmax, box.ymax)

    def touching(self, bbox, uint32_t start, uint32_t end):
        """The nodes from `start` to before `end` whose boxes touch (xmin, ymin, xmax, ymax)."""
        cdef Box box = Box(bbox[0], bbox[1], bbox[2], bbox[3])
        cdef uint32_t shape
        return [
            self.nodes[shape]
            for shape in range(self.find(start), self.find(end))
            if boxes_touch(&box, &self.boxes[shape])
        ]

    def frames(self):
        """Yield (tree, crs, whether it has several, pixel-size, the box around its shapes)."""
        cdef const Frame* frame
        cdef uint32_t start = 0, index
        for index in range(self.counts.frames):
            frame = &self.frame_list[index]
            yield (
                frame.tree,
                self.text[start:frame.crs_end].decode("utf-8", "replace"),
                frame.is_mixed != 0,
                self.text[frame.crs_end:frame.pixel_size_end].decode("utf-8", "replace"),
                (frame.extent.xmin, frame.extent.ymin, frame.extent.xmax, frame.extent.ymax),
            )
            start = frame.pixel_size_end

    cdef bint _lay_out(self, const uint8_t* start, size_t size) noexcept nogil:
        if size < sizeof(Header):
            return False
        memcpy(&self.counts, start, sizeof(Header))
        cdef size_t numbers_size = (
            sizeof(Header)
            + self.counts.shapes * (sizeof(Box) + 2 * sizeof(uint32_t))
            + self.counts.points * sizeof(Point)
            + self.counts.frames * sizeof(Frame)
            + self.counts.pages * sizeof(uint32_t)
        )
        if size < numbers_size:
            return False
        self.boxes = <const Box*>(start + sizeof(Header))
        self.points = <const Point*>(self.boxes + self.counts.shapes)
        self.frame_list = <const Frame*>(self.points + self.counts.points)
        self.nodes = <const uint32_t*>(self.frame_list + self.counts.frames)
        self.point_ends = self.nodes + self.counts.shapes
        self.pages = self.point_ends + self.counts.shapes
        self.text = start + numbers_size
        return (
            _ascends(self.nodes, self.counts.shapes)
            and _ascends(self.pages, self.counts.pages)
            and _are_coordinates(
                <const double*>self.boxes, <const double*>self.frame_list - <double*>self.boxes
            )
            and self._has_sound_shapes()
            and self._has_sound_frames(size - numbers_size)
        )

    cdef bint _has_sound_shapes(self) noexcept nogil:
        cdef uint32_t start = 0, end, index
        cdef const Box* box
        for index in range(self.counts.shapes):
            end, box = self.point_ends[index], &self.boxes[index]
            if end < start or 0 < end - start < 3 or box.xmin > box.xmax or box.ymin > box.ymax:
                return False
            start = end
        return start == self.counts.points

    cdef bint _has_sound_frames(self, size_t text_size) noexcept nogil:
        cdef uint32_t start = 0, index
        cdef const Frame* frame
        for index in range(self.counts.frames):
            frame = &self.frame_list[index]
            if not start <= frame.crs_end <= frame.pixel_size_end:
                return False
            if index and frame.tree <= (frame - 1).tree:
                return False
            start = frame.pixel_size_end
        return start == text_size

    cdef uint32_t find(self, uint32_t node) noexcept nogil:
        """The number of the first shape whose node is not before `node`."""
        return _first_from(self.nodes, self.counts.shapes, node)

    cdef const Box* box_of(self, uint32_t node) noexcept nogil:
        cdef uint32_t shape = self.find(node)
        if shape == self.counts.shapes or self.nodes[shape] != node:
            return NULL
        return &self.boxes[shape]

    cdef bint is_page(self, uint32_t node) noexcept nogil:
        cdef uint32_t page = _first_from(self.pages, self.counts.pages, node)
        return page < self.counts.pages and self.pages[page] == node


cdef inline uint32_t _first_from(
    const uint32_t* nodes, uint32_t count, uint32_t target
) noexcept nogil:
    cdef uint32_t low = 0, half
    while count > 1:
        half = count // 2
        low += half if nodes[low + half - 1] < target else 0
        count -= half
    return low + (count == 1 and nodes[low] < target)


cdef bint _ascends(const uint32_t* nodes, uint32_t count) noexcept nogil:
    cdef uint32_t previous = 0, index
    for index in range(count):
        if nodes[index] <= previous:
            return False
        previous = nodes[index]
    return True


cdef bint _are_coordinates(const double* values, size_t count) noexcept nogil:
    cdef size_t index
    for index in range(count):
        if not is_coordinate(values[index]):
            return False
    return True
