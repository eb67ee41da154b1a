from prtkq_stream.segment.buffer cimport Buffer, Span


cdef int put_columns(Buffer* out, Span structure) except -1 nogil
cdef int put_records(Buffer* out, Span columns) except -1 nogil
