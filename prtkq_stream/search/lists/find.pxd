from prtkq_stream.segment.lexicon cimport StoredList
from prtkq_stream.segment.reader cimport Segment


cdef bytes sole_word(keyword)
cpdef StoredList find_list(Segment segment, keyword, tuple extra, double deadline)
cpdef object load_list(Segment segment, keyword, tuple extra=*, double deadline=*)
