"""Which elements and attributes carry probability, in each dialect, and what they say."""

cimport cython
from libc.stdint cimport uint8_t
from libc.stdlib cimport strtoul
from libc.string cimport strcmp, strlen, strstr

import logging

from prtkq_stream.build.doubts import Doubts
from prtkq_stream.build.probability import parse_number, parse_probability
from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.document import META_NAMESPACE

from prtkq_stream.build.libxml cimport XML_ELEMENT_NODE, XML_TEXT_NODE, xmlAttr, xmlNode
from prtkq_stream.segment.buffer cimport Buffer, Span, decode, extend, put_bytes, release, reserve

cdef object log = logging.getLogger("prtkq_stream")
cdef bytes META = META_NAMESPACE.encode()
cdef size_t MAX_SCORE_BYTES = 100  # a longer text is no score


cdef inline bint _starts_with(const uint8_t* name, const char* lower_case) noexcept:
    cdef size_t at = 0
    while lower_case[at]:
        if (name[at] | 0x20 if 65 <= name[at] <= 90 else name[at]) != <uint8_t>lower_case[at]:
            return False
        at += 1
    return True


cdef inline bint _is_named(const uint8_t* name, const char* lower_case) noexcept:
    return _starts_with(name, lower_case) and name[strlen(lower_case)] == 0


cdef inline bint _may_name_a_score(const uint8_t* name) noexcept:
    """A quick test that `doubts.is_like_a_score` refines."""
    cdef uint8_t initial
    while name[0]:
        initial = name[0] | 0x20
        if (
            (initial == b"c" and (_starts_with(name, b"conf") or _starts_with(name, b"certain")))
            or (initial == b"s" and _starts_with(name, b"score"))
            or (initial == b"p" and _starts_with(name, b"prob"))
            or (initial == b"l" and _starts_with(name, b"likel"))
        ):
            return True
        name += 1
    return False


cdef inline const uint8_t* _stated_name(xmlNode* element) noexcept:
    """The NAME of `<field name="NAME">`, or NULL."""
    cdef xmlAttr* attribute = element.properties if element.type == XML_ELEMENT_NODE else NULL
    while attribute != NULL and not _is_named(attribute.name, b"name"):
        attribute = attribute.next
    if attribute == NULL or attribute.children == NULL or attribute.children.type != XML_TEXT_NODE:
        return NULL
    return attribute.children.content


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
        self.scale, self.greatest = dialect.score_scale or 1, -1
        self.is_doubting, self.doubts = True, None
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
                elif name == "score-scale":
                    self.scale = parse_number(value)[0] or 0
                    if not 0 < self.scale < 1e300:
                        raise self.fault(f"score-scale is {value[:40]!r}, not a number above 0")
            attribute = attribute.next
        self.is_doubting = not self.certain
        return 0

    cdef int finish(self) except -1:
        """Warn where the way the document was read is probably not what was meant."""
        if self.greatest > 0 and self.scale > 1 and self.greatest <= 1 / self.scale:
            log.warning(
                "%s: no probability is written as more than 1, yet each was divided by %g; "
                "if they are fractions, leave out --score-scale",
                self.origin, self.scale,
            )
        if self.certain or self.greatest >= 0:
            return 0
        if self.prob_attribute != b"prob":
            log.warning(
                "%s: no element has the attribute %r, so all are certain",
                self.origin, self.prob_attribute.decode(),
            )
        elif self.doubts is not None and (advice := self.doubts.advice()):
            log.warning("%s: read as certain; %s", self.origin, advice)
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
        cdef Span text = self.value_of(attribute)
        cdef double value = -1
        if self.scale == 1:
            value = 1 if text.size == 1 and text.data[0] == b"1" else _plain_decimal(text)
        if value < 0:
            spelling = decode(text)
            try:
                value = parse_probability(spelling, self.scale)
            except ValueError as error:
                raise self.fault(f'{name_of(attribute.name)}="{spelling[:40]}" {error}') from None
        self.greatest, self.is_doubting = max(self.greatest, value), False
        return value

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

    cdef int note_attribute(self, xmlAttr* attribute, Span value) except -1:
        """While `is_doubting`, show it each attribute that is read as words."""
        if _may_name_a_score(attribute.name):
            return self._note(name_of(attribute.name), None, value)
        if _is_named(attribute.name, b"value"):
            return self.note_text(attribute.parent, value)
        return 0

    cdef int note_text(self, xmlNode* element, Span text) except -1:
        """The same for each text, which may be named by its element or that one's parent."""
        if text.size > MAX_SCORE_BYTES:
            return 0
        if _is_named(element.name, b"value") and element.parent.type == XML_ELEMENT_NODE:
            element = element.parent
        if _may_name_a_score(element.name):
            return self._note(name_of(element.name), f"<{name_of(element.name)}>", text)
        cdef const uint8_t* stated = _stated_name(element)
        if stated != NULL and _may_name_a_score(stated) and strlen(<char*>stated) < MAX_SCORE_BYTES:
            name = name_of(stated)
            return self._note(name, f"<{name_of(element.name)} name={name!r}>", text)
        return 0

    cdef int _note(self, str name, str label, Span value) except -1:
        if self.doubts is None:
            self.doubts = Doubts()
        self.is_doubting = self.doubts.note(name, label, decode(value))
        return 0
