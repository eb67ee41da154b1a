"""Derives a segment's block of shapes, which `shapes.pxd` lays out, from its node stream."""

cimport cython
from libc.stdint cimport uint8_t, uint32_t
from libc.string cimport memcmp, strlen

from prtkq_stream.geometry.plane cimport Box, Point, box_around, cover, no_box
from prtkq_stream.segment.buffer cimport (
    Buffer, Span, put_bytes, put_uint32, release, span_of, take_varint, to_bytes,
)
from prtkq_stream.segment.decimals cimport put_decimals
from prtkq_stream.segment.records cimport (
    CLOSE, ELEMENT, FRAGMENT, KIND, NAMESPACED, TEXT, Attribute, Opening, take_attribute,
    take_opening,
)
from prtkq_stream.segment.shapes cimport Frame, Header, is_coordinate

cdef Span NOTHING = Span(<const uint8_t*>b"", 0)


def encode_shapes(bytes structure not None, bytes content not None):
    cdef _Writer writer = _Writer()
    cdef Span records = span_of(structure), attributes = span_of(content)
    with nogil:
        writer.read_stream(records, attributes.data)
    return writer.block()


@cython.final
cdef class _Writer:
    cdef Buffer boxes, points, frames, nodes, point_ends, pages, text
    cdef uint32_t node, trees
    # The tree at hand.
    cdef Box extent
    cdef Span crs, pixel_size
    cdef bint is_mixed, may_have_pages

    def __dealloc__(self):
        release(&self.boxes)
        release(&self.points)
        release(&self.frames)
        release(&self.nodes)
        release(&self.point_ends)
        release(&self.pages)
        release(&self.text)

    cdef int read_stream(self, Span structure, const uint8_t* content) except -1 nogil:
        cdef const uint8_t* cursor = structure.data
        cdef Opening opening
        cdef int depth = 0
        while cursor < structure.data + structure.size:
            if cursor[0] == CLOSE:
                cursor += 1
                depth -= 1
            elif cursor[0] == TEXT:
                cursor += 1
                content += take_varint(&cursor)
            else:
                take_opening(&cursor, &opening)
                depth = 1 if opening.flags & FRAGMENT else depth + 1
                self._open(&opening, depth, content)
                content += opening.attribute_bytes
        return self._end_tree()

    cdef int _open(self, const Opening* opening, int depth, const uint8_t* content) except -1 nogil:
        self.node += 1
        if depth == 1:
            self._end_tree()
            self.trees += 1
            self.extent, self.is_mixed = no_box(), False
            self.crs = self.pixel_size = NOTHING
            self.may_have_pages = opening.name.size == 0 or _is_named(opening, b"ocr")
        elif depth == 2 and self.may_have_pages and _is_named(opening, b"page"):
            put_uint32(&self.pages, self.node)
        if opening.attribute_bytes and opening.flags & KIND == ELEMENT:
            self._read_attributes(Span(content, opening.attribute_bytes), depth == 1)
        return 0

    cdef int _read_attributes(self, Span attributes, bint is_root) except -1 nogil:
        cdef const uint8_t* cursor = attributes.data
        cdef Attribute attribute
        cdef Span polygon = NOTHING, bbox = NOTHING
        while cursor < attributes.data + attributes.size:
            take_attribute(&cursor, &attribute)
            if attribute.has_words:
                continue
            if _spells(attribute.name, b"bbox"):
                bbox = attribute.value
            elif _spells(attribute.name, b"polygon"):
                polygon = attribute.value
            elif _spells(attribute.name, b"crs") and attribute.value.size:
                self.is_mixed |= self.crs.size > 0 and not _same(self.crs, attribute.value)
                self.crs = attribute.value
            elif is_root and _spells(attribute.name, b"pixel-size"):
                self.pixel_size = attribute.value
        return self._add_shape(polygon, True) or self._add_shape(bbox, False)

    cdef bint _add_shape(self, Span text, bint is_polygon) except -1 nogil:
        """False if the text is no such shape: any XML may use these names for something else."""
        cdef size_t start = self.points.size, count = put_decimals(&self.points, text), index
        cdef bint is_shape = count >= 6 and count % 2 == 0 if is_polygon else count == 4
        for index in range(count):
            is_shape &= is_coordinate((<double*>(self.points.data + start))[index])
        if not (is_shape and is_polygon):
            self.points.size = start
        if not is_shape:
            return False
        cdef Box box = box_around(<Point*>(self.points.data + start), count // 2)
        cover(&self.extent, box)
        put_bytes(&self.boxes, &box, sizeof(Box))
        put_uint32(&self.nodes, self.node)
        put_uint32(&self.point_ends, self.points.size // sizeof(Point))
        return True

    cdef int _end_tree(self) except -1 nogil:
        cdef bint has_shapes = self.extent.xmin <= self.extent.xmax
        if not (self.trees and (has_shapes or self.crs.size or self.pixel_size.size)):
            return 0
        put_bytes(&self.text, self.crs.data, self.crs.size)
        put_bytes(&self.text, self.pixel_size.data, self.pixel_size.size)
        cdef Frame frame = Frame(
            self.extent, self.trees - 1, self.is_mixed, self.text.size - self.pixel_size.size,
            self.text.size,
        )
        return put_bytes(&self.frames, &frame, sizeof(Frame))

    cdef bytes block(self):
        if not self.frames.size:
            return b""
        cdef Header header = Header(
            self.nodes.size // sizeof(uint32_t),
            self.points.size // sizeof(Point),
            self.frames.size // sizeof(Frame),
            self.pages.size // sizeof(uint32_t),
        )
        return b"".join([
            (<char*>&header)[:sizeof(Header)],
            to_bytes(&self.boxes),
            to_bytes(&self.points),
            to_bytes(&self.frames),
            to_bytes(&self.nodes),
            to_bytes(&self.point_ends),
            to_bytes(&self.pages),
            to_bytes(&self.text),
        ])


cdef inline bint _same(Span a, Span b) noexcept nogil:
    return a.size == b.size and memcmp(a.data, b.data, a.size) == 0


cdef inline bint _spells(Span text, const char* word) noexcept nogil:
    return _same(text, Span(<const uint8_t*>word, strlen(word)))


cdef inline bint _is_named(const Opening* opening, const char* name) noexcept nogil:
    return not opening.flags & NAMESPACED and _spells(opening.name, name)
