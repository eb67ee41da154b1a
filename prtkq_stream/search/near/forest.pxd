cimport cython
from libc.stdint cimport uint16_t, uint32_t, uint64_t

from prtkq_stream.geometry.plane cimport Box
from prtkq_stream.search.near.objects cimport Objects
from prtkq_stream.segment.buffer cimport Buffer


cdef enum:
    # Kinds of cell.
    LEAF = 0
    INDEPENDENT = 1
    EXCLUSIVE = 2


cdef struct RoughBox:  # rounded outward
    float xmin
    float ymin
    float xmax
    float ymax


# An object, a gate, or a group of a gate's children that lie together. Cell 0 stands for none.
cdef struct Cell:
    RoughBox bounds
    RoughBox anchors  # holds a point of each object in it
    double exists
    uint32_t keywords
    uint32_t first  # its first child; for a leaf, its object
    uint32_t parent
    uint32_t size  # in objects
    uint32_t gate  # that it is, or 0
    uint16_t count  # of children
    uint16_t kind


# Where a subject stands in a forest.
cdef struct Stand:
    uint32_t cell  # the lowest that is the subject or one of its ancestors; 0 if it has no company
    uint32_t root  # of its scope's tree
    # From where to look for a later subject.
    uint32_t next_object
    uint32_t last_gate


@cython.final
cdef class Forest:
    cdef readonly Objects objects
    cdef Buffer _cells, _links
    cdef Cell* cells
    cdef uint32_t cell_count
    cdef uint32_t* object_cells
    cdef uint32_t* gate_cells

    cdef void locate(self, uint64_t place, uint64_t scope, Stand* stand) noexcept nogil


cdef inline Box exact(const RoughBox* box) noexcept nogil:
    return Box(box.xmin, box.ymin, box.xmax, box.ymax)
