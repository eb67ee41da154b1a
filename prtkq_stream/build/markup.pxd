cimport cython
from libc.stdint cimport uint8_t

from prtkq_stream.build.libxml cimport xmlAttr, xmlNode
from prtkq_stream.segment.buffer cimport Buffer, Span


cdef enum Role:
    ORDINARY_ROLE
    IND_ROLE
    MUX_ROLE
    CHOICE_ROLE  # <prob>, a mux of <poss>
    POSSIBILITY_ROLE  # <poss>, a group that may hold text


@cython.final
cdef class Markup:
    cdef str origin
    cdef size_t line
    cdef bytes prob_attribute
    cdef bint certain, names_have_words
    cdef double scale, greatest  # of the probabilities read; -1 if there was none
    cdef bint is_doubting
    cdef object doubts
    cdef Buffer joined

    cdef int begin(self, document) except -1
    cdef int read_instructions(self, xmlNode* root) except -1
    cdef int finish(self) except -1
    cdef object fault(self, str cause, size_t line=*)
    cdef int role_of(self, xmlNode* element, Role parent) except -1
    cdef bint is_probability(self, xmlAttr* attribute) noexcept
    cdef double probability_in(self, xmlAttr* attribute) except -1
    cdef size_t list_probabilities(self, xmlNode* element, Buffer* out) except? 0
    cdef Span value_of(self, xmlAttr* attribute) except *
    cdef int note_attribute(self, xmlAttr* attribute, Span value) except -1
    cdef int note_text(self, xmlNode* element, Span text) except -1
    cdef int _note(self, str name, str label, Span value) except -1


cdef bint is_meta(xmlAttr* attribute) noexcept
cdef bint may_be_choice(xmlNode* element) noexcept
cdef str name_of(const uint8_t* name)
