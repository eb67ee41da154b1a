from libc.stdint cimport uint32_t

from prtkq_stream.segment.reader cimport Segment


cdef list own_texts(Segment segment, uint32_t node)
cdef dict attributes_of(Segment segment, uint32_t node)
cdef str whole_text(Segment segment, uint32_t node, tuple keywords)
cdef str excerpt(Segment segment, uint32_t node, tuple terms)
