from prtkq_stream.search.describe.terms cimport Terms
from prtkq_stream.search.describe.texts cimport Texts


cdef str whole_text(Texts texts, list keywords)
cdef str excerpt(Texts texts, Terms terms)
