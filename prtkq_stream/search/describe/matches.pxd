from libc.stdint cimport uint32_t

from prtkq_stream.segment.reader cimport Segment


cdef Py_ssize_t good_match(Segment segment, keyword, uint32_t node, double deadline) except -1
