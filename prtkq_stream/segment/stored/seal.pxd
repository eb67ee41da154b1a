from prtkq_stream.segment.buffer cimport Span


cdef int check_seal(Span name, bytes sealed) except -1
