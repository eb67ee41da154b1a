"""Which elements and attributes carry probability, in each dialect, and what they say."""

cimport cython
from libc.stdint cimport uint8_t
from libc.stdlib cimport strtoul
from libc.string cimport strcmp, strlen, strstr

import logging

from prtkq_stream.build.probability import parse_probability
from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.document import META_NAMESPACE

from prtkq_stream.build.libxml cimport XML_ELEMENT_NODE, XML_TEXT_NODE, xmlAttr, xmlNode
from prtkq_stream.segment.buffer cimport Buffer, Span, decode, extend, put_bytes, release, reserve

cdef object log = logging.getLogger("prtkq_stream")
cdef bytes META = META_NAMESPACE.encode()


cdef inline bint _starts_with(const uint8_t* name, const char* lower_case) noexcept:
    cdef size_t at = 0
    while lower_case[at]:
        if (name[at] | 0x20 if 65 <= name[at] <= 90 else name[at]) != <uint8_t>lower_case[at]:
            return False
        at += 1
    return True


cdef inline bint _is_named(const uint8_t* name, const char* lower_case) noexcept:
    return _starts_with(name, lower_case) and name[strlen(lower_case)] == 0


cdef inline bint _is_twente(xmlNode* element) noexcept:
    if element.ns == NULL or element.ns.href == NULL:
        return False
    cdef const char* uri = <const char*>element.ns.href
    return strstr(uri, b"utwente.nl") != NULL and (
        strstr(uri, b"keulen") != NULL or strstr(uri, b"pxml") != NULL
    )


cdef bint is_meta(xmlAttr* attribute) noexcept:
    return (
        attribute.ns != NULL
        and attribute.ns.href != NULL
        and strcmp(<const char*>attribute.ns.href, META) == 0
    )


cdef bint may_be_choice(xmlNode* element) noexcept:
    """Whether its role is unknown until a child is parsed: <prob> may be an ordinary name."""
    return _is_named(element.name, b"prob") and _first_element(element) == NULL


cdef xmlNode* _first_element(xmlNode* element) noexcept:
    cdef xmlNode* child = element.children
    while child != NULL and child.type != XML_ELEMENT_NODE:
        child = child.next
    return child


cdef str name_of(const uint8_t* name):
    return (<const char*>name).decode("utf-8")


cdef inline double _plain_decimal(Span text) noexcept:
    """The value of `0.` and up to 15 digits, exactly as `float` gives it; else -1."""
    if not (2 < text.size <= 17 and text.data[0] == b"0" and text.data[1] == b"."):
        return -1
    cdef double digits = 0, scale = 1
    cdef size_t at
    for at in range(2, text.size):
        if not 48 <= text.data[at] <= 57:
            return -1
        digits = 10 * digits + (text.data[at] - 48)
        scale *= 10
    return digits / scale


@cython.final
cdef class Markup:
    def __dealloc__(self):
        release(&self.joined)

    cdef int begin(self, document) except -1:
        dialect = document.dialect
        self.origin, self.line = document.origin, 1
        self.prob_attribute = (<str>dialect.prob_attribute).rpartition(":")[2].encode().lower()
        self.certain, self.names_have_words = dialect.certain, True
        self.saw_probability, self.likely_attribute = False, None
        return 0

    cdef int read_instructions(self, xmlNode* root) except -1:
        cdef xmlAttr* attribute = root.properties
        while attribute != NULL:
            if is_meta(attribute):
                name, value = name_of(attribute.name), decode(self.value_of(attribute))
                if name == "tag-words":
                    self.names_have_words = value != "no"
                elif name == "certain":
                    self.certain |= value == "yes"
                elif name == "prob-attribute":
                    self.prob_attribute = value.rpartition(":")[2].encode().lower()
            attribute = attribute.next
        return 0

    cdef int finish(self) except -1:
        """Warn where reading a document as certain is probably not what was meant."""
        if self.certain or self.saw_probability:
            return 0
        if self.prob_attribute != b"prob":
            log.warning(
                "%s: no element has the attribute %r, so all are certain",
                self.origin, self.prob_attribute.decode(),
            )
        elif self.likely_attribute is not None:
            log.warning(
                "%s: read as certain; if %r holds probabilities, pass --prob-attribute %s",
                self.origin, self.likely_attribute, self.likely_attribute,
            )
        return 0

    cdef object fault(self, str cause, size_t line=0):
        return DocumentError(f"{self.origin}:{line or self.line}: {cause}")

    cdef int role_of(self, xmlNode* element, Role parent) except -1:
        if self.certain:
            return ORDINARY_ROLE
        cdef const uint8_t* name = element.name
        cdef xmlNode* first
        if parent == CHOICE_ROLE:
            if not _is_named(name, b"poss"):
                raise self.fault(f"<{name_of(name)}> is inside <prob>, which may hold only <poss>")
            return POSSIBILITY_ROLE
        if _is_named(name, b"ind"):
            return IND_ROLE
        if _is_named(name, b"mux"):
            return MUX_ROLE
        if _is_named(name, b"prob"):
            first = _first_element(element)
            if first != NULL and _is_named(first.name, b"poss"):
                return CHOICE_ROLE
        if _is_twente(element):
            if _is_named(name, b"cie") or _is_named(name, b"exp"):
                raise self.fault(
                    f"<{name_of(name)}> is a probabilistic construct that cannot be evaluated; "
                    "only ind, mux, det and prob with poss can"
                )
            # Variables serve <cie> alone, so without one they are inert.
            if _is_named(name, b"det") or _is_named(name, b"vars") or _starts_with(name, b"var-"):
                return IND_ROLE
        return ORDINARY_ROLE

    cdef bint is_probability(self, xmlAttr* attribute) noexcept:
        return (
            not self.certain
            and _is_named(attribute.name, self.prob_attribute)
            and not is_meta(attribute)
        )

    cdef double probability_in(self, xmlAttr* attribute) except -1:
        self.saw_probability = True
        cdef Span text = self.value_of(attribute)
        cdef double value = _plain_decimal(text)
        if value >= 0:
            return value
        if text.size == 1 and text.data[0] == b"1":
            return 1
        spelling = decode(text)
        try:
            return parse_probability(spelling)
        except ValueError as error:
            raise self.fault(f'{name_of(attribute.name)}="{spelling[:40]}" {error}') from None

    cdef size_t list_probabilities(self, xmlNode* element, Buffer* out) except? 0:
        """Append the values of `child-1`, `child-2`... in that order, and count them."""
        cdef size_t count = 0, number
        cdef xmlAttr* attribute = element.properties
        while attribute != NULL:
            count += _starts_with(attribute.name, b"child-")
            attribute = attribute.next
        if count == 0:
            return 0
        cdef double* listed = <double*>extend(out, count * sizeof(double))
        cdef char* rest
        for number in range(count):
            listed[number] = -1
        attribute = element.properties
        while attribute != NULL:
            if _starts_with(attribute.name, b"child-"):
                number = strtoul(<const char*>attribute.name + 6, &rest, 10)
                if rest[0] or not 1 <= number <= count or listed[number - 1] >= 0:
                    raise self.fault(
                        f"<{name_of(element.name)}> has {name_of(attribute.name)}; such "
                        f"attributes must be numbered from child-1 to child-{count}"
                    )
                listed[number - 1] = self.probability_in(attribute)
            attribute = attribute.next
        return count

    cdef Span value_of(self, xmlAttr* attribute) except *:
        """Valid until the next call."""
        cdef xmlNode* piece = attribute.children
        if piece != NULL and piece.next == NULL and piece.type == XML_TEXT_NODE:
            return Span(piece.content, strlen(<char*>piece.content))
        self.joined.size = 0
        reserve(&self.joined, 0)
        while piece != NULL:
            if piece.type != XML_TEXT_NODE:
                raise self.fault(f"the entity &{name_of(piece.name)}; is not defined")
            put_bytes(&self.joined, piece.content, strlen(<char*>piece.content))
            piece = piece.next
        return Span(self.joined.data, self.joined.size)

    cdef int note_ordinary(self, xmlAttr* attribute) except -1:
        cdef const uint8_t* name = attribute.name
        if not self.saw_probability and self.likely_attribute is None and (
            _is_named(name, b"confidence")
            or _is_named(name, b"conf")
            or _is_named(name, b"score")
            or _is_named(name, b"probability")
        ):
            self.likely_attribute = name_of(name)
        return 0
