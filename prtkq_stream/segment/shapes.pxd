# A segment's shapes as numbers, in one block that is used in place:
#
#     Header
#     boxes       a Box for each shape: the bounds of its polygon, or else its `m:bbox`
#     points      the polygons' corners, end to end
#     frames      a Frame for each tree that has a shape, a `crs` or a `pixel-size`
#     nodes       uint32 for each shape, ascending
#     point ends  uint32 for each shape; a plain box has no points
#     pages       uint32, ascending: the nodes named `page` in a root that may be an `ocr`
#     text        the frames' `crs` and `pixel-size`, end to end
#
# A segment with none of these has an empty block.

cimport cython
from libc.stdint cimport uint8_t, uint32_t

from prtkq_stream.geometry.plane cimport Box, Point


cdef struct Header:
    uint32_t shapes
    uint32_t points
    uint32_t frames
    uint32_t pages


# What a tree says about its coordinates.
cdef struct Frame:
    Box extent
    uint32_t tree
    uint32_t is_mixed  # its elements name different coordinate systems
    uint32_t crs_end
    uint32_t pixel_size_end


@cython.final
cdef class Shapes:
    cdef bytes block
    cdef Header counts
    cdef const Box* boxes
    cdef const Point* points
    cdef const Frame* frame_list
    cdef const uint32_t* nodes
    cdef const uint32_t* point_ends
    cdef const uint32_t* pages
    cdef const uint8_t* text

    cdef bint _lay_out(self, const uint8_t* start, size_t size) noexcept nogil
    cdef bint _has_sound_shapes(self) noexcept nogil
    cdef bint _has_sound_frames(self, size_t text_size) noexcept nogil
    cdef uint32_t find(self, uint32_t node) noexcept nogil
    cdef const Box* box_of(self, uint32_t node) noexcept nogil
    cdef bint is_page(self, uint32_t node) noexcept nogil


cdef inline bint is_coordinate(double value) noexcept nogil:
    """Small enough that no product of differences overflows."""
    return -1e150 <= value <= 1e150
