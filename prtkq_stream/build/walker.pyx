"""Reads lxml's tree while it grows, writes its nodes to a draft, and frees what it has read.

The parser runs ahead by a few chunks. An element is known to have ended once it, or an
ancestor, has a next sibling; a text is whole once an element follows it or its parent has ended.
"""

cimport cython
from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport strlen
from lxml.includes.etreepublic cimport _Element

import logging

from prtkq_stream import limits
from prtkq_stream.sources.document import INSTRUCTIONS

from prtkq_stream.build.draft cimport Draft
from prtkq_stream.build.libxml cimport (
    XML_CDATA_SECTION_NODE, XML_ELEMENT_NODE, XML_ENTITY_REF_NODE, XML_TEXT_NODE, xmlAttr, xmlNode,
)
from prtkq_stream.build.markup cimport (
    CHOICE_ROLE, IND_ROLE, MUX_ROLE, ORDINARY_ROLE, POSSIBILITY_ROLE, Markup, Role, is_meta,
    may_be_choice, name_of,
)
from prtkq_stream.segment.buffer cimport (
    Buffer, Span, extend, extend_zeroed, put_bytes, release, reserve, span_of,
)
from prtkq_stream.segment.records cimport ELEMENT, IND, MUX, NAMESPACED, WORDLESS_NAME, Opening
from prtkq_stream.segment.strings cimport StringTable, intern, release_strings

cdef object log = logging.getLogger("prtkq_stream")
cdef int MAX_DEPTH = limits.MAX_DEPTH
cdef size_t MAX_TEXT_BYTES = limits.MAX_TEXT_BYTES
cdef unsigned short LINE_OVERFLOW = 65535


cdef struct Frame:
    xmlNode* element
    xmlNode* last_child  # the last child element that was read, or NULL
    Role role
    bint has_ended
    size_t line
    uint64_t serial
    size_t children
    double total  # of its children's probabilities
    size_t listed  # how many of those it gives in child-N attributes
    size_t listed_start
    size_t displaced_start


# How many children of one name a parent has had. There is one for each name: a deeper parent
# displaces it, and puts it back on closing.
cdef struct NameCount:
    uint64_t parent
    size_t count
    uint32_t name


@cython.final
cdef class Walker:
    cdef Draft draft
    cdef Markup markup
    cdef Frame* frames  # the first stands for the document
    cdef int depth
    cdef uint64_t serial
    cdef StringTable names
    cdef Buffer frame_memory, name_counts, displaced, listed
    cdef size_t rescaled
    cdef object first_rescaled
    cdef object meta  # the attributes that the root is given

    def __init__(self, Draft draft not None):
        self.draft = draft
        self.markup = Markup()
        self.frames = <Frame*>reserve(&self.frame_memory, (MAX_DEPTH + 1) * sizeof(Frame))

    def __dealloc__(self):
        release_strings(&self.names)
        release(&self.frame_memory)
        release(&self.name_counts)
        release(&self.displaced)
        release(&self.listed)

    def begin(self, document):
        self.markup.begin(document)
        self.meta = document.meta or {}
        self.depth = self.displaced.size = self.listed.size = self.rescaled = 0
        self.serial += 1
        self.frames[0] = Frame(NULL, NULL, ORDINARY_ROLE, False, 1, self.serial, 0, 0, 0, 0, 0)

    def visit(self, _Element root not None, bint finished):
        """The `Visitor` that `read_xml` calls."""
        cdef xmlNode* element = <xmlNode*>root._c_node
        cdef int level
        self.frames[0].has_ended = finished
        if self.frames[0].children == 0:
            if not finished and may_be_choice(element):
                return
            self.markup.read_instructions(element)
            self._open(element)
        self.frames[1].has_ended = finished
        for level in range(2, self.depth + 1):
            self.frames[level].has_ended = (
                self.frames[level - 1].has_ended or self.frames[level].element.next != NULL
            )
        while self.depth and self._advance(&self.frames[self.depth]):
            pass
        if finished:
            self._warn()
        else:
            self._free_read_children(root)

    cdef int _advance(self, Frame* frame) except -1:
        """Read up to the next opening or closing tag; false if it has not been parsed yet."""
        cdef xmlNode* first = frame.last_child.next if frame.last_child else frame.element.children
        cdef xmlNode* child = first
        while child != NULL and child.type != XML_ELEMENT_NODE:
            child = child.next
        if not frame.has_ended and (child == NULL or (child.next == NULL and may_be_choice(child))):
            return False
        if first != child:
            self._add_text(frame, first, child)
        if child == NULL:
            self._close(frame)
        else:
            self._open(child)
        return True

    cdef _free_read_children(self, element):
        # The last child is where reading resumes. One that waits for its role is not yet read,
        # so the one before it stays too.
        for _ in range(1, self.depth):
            del element[:-1]
            element = element[-1]
        del element[:-2]

    cdef int _open(self, xmlNode* element) except -1:
        if element.line < LINE_OVERFLOW:
            self.markup.line = element.line
        if self.depth == MAX_DEPTH:
            raise self.markup.fault(f"elements nest deeper than the limit of {MAX_DEPTH:,}")
        cdef Frame* parent = &self.frames[self.depth]
        cdef Role role = <Role>self.markup.role_of(element, parent.role)
        if self.depth == 0 and role != ORDINARY_ROLE and role != CHOICE_ROLE:
            raise self.markup.fault(
                f"<{name_of(element.name)}> cannot be the root; wrap it in an ordinary element"
            )
        parent.last_child = element
        parent.children += 1
        self.draft.make_room()
        cdef Opening opening
        self._describe(element, role, parent, &opening)
        parent.total += opening.probability
        self.draft.open(&opening)
        self.depth += 1
        self.serial += 1
        cdef Frame* frame = parent + 1
        frame[0] = Frame(
            element, NULL, role, parent.has_ended or element.next != NULL, self.markup.line,
            self.serial, 0, 0, 0, self.listed.size, self.displaced.size,
        )
        if role == IND_ROLE or role == MUX_ROLE:
            frame.listed = self.markup.list_probabilities(element, &self.listed)
        return 0

    cdef int _describe(self, xmlNode* element, Role role, Frame* parent, Opening* out) except -1:
        if role == ORDINARY_ROLE:
            out.flags = ELEMENT if self.markup.names_have_words else ELEMENT | WORDLESS_NAME
        else:
            out.flags = (MUX if role == MUX_ROLE or role == CHOICE_ROLE else IND) | WORDLESS_NAME
        out.name = Span(element.name, strlen(<const char*>element.name))
        out.position, out.rank = parent.children, 0
        if element.ns != NULL and element.ns.href != NULL and element.ns.href[0]:
            out.flags |= NAMESPACED
        else:
            out.rank = self._rank(out.name, parent)
        out.probability = -1
        if parent.children <= parent.listed:
            out.probability = (<double*>(self.listed.data + parent.listed_start))[out.position - 1]
        cdef size_t start = self.draft.content.size
        self._read_attributes(element, role == ORDINARY_ROLE, out)
        if self.depth == 0:
            self._add_meta(role)
        out.attribute_bytes = self.draft.content.size - start
        if out.probability < 0:
            out.probability = 1
        return 0

    cdef int _add_meta(self, Role role) except -1:
        if self.meta and role != ORDINARY_ROLE:
            raise self.markup.fault("<prob> can have no metadata; wrap it in an ordinary element")
        for key, value in self.meta.items():
            name, text = (<str>key).encode(), (<str>value).encode()
            self.draft.add_attribute(False, span_of(name), span_of(text))
        return 0

    cdef int _read_attributes(self, xmlNode* element, bint keep, Opening* out) except -1:
        cdef xmlAttr* attribute = element.properties
        cdef double probability
        while attribute != NULL:
            if self.markup.is_probability(attribute):
                probability = self.markup.probability_in(attribute)
                if out.probability >= 0 and out.probability != probability:
                    raise self.markup.fault(
                        f"<{name_of(element.name)}> is given two probabilities, "
                        f"{out.probability:g} and {probability:g}"
                    )
                out.probability = probability
            elif keep:
                self._keep_attribute(attribute)
            attribute = attribute.next
        return 0

    cdef int _keep_attribute(self, xmlAttr* attribute) except -1:
        cdef Span name = Span(attribute.name, strlen(<const char*>attribute.name))
        cdef Span value = self.markup.value_of(attribute)
        self._check_size(value.size)
        if is_meta(attribute):
            if self.depth == 0 and self._is_left_off_root(name_of(attribute.name)):
                return 0
            return self.draft.add_attribute(False, name, value)
        if self.markup.is_doubting:
            self.markup.note_attribute(attribute, value)
        if attribute.ns != NULL and attribute.ns.prefix != NULL:
            qualified = <bytes>attribute.ns.prefix + b":" + <bytes>attribute.name
            name = span_of(qualified)
        return self.draft.add_attribute(True, name, value)

    cdef bint _is_left_off_root(self, str name) except -1:
        return name in INSTRUCTIONS or name in self.meta

    cdef size_t _rank(self, Span name, Frame* parent) except 0:
        cdef uint32_t number = intern(&self.names, name.data, name.size)
        if number * sizeof(NameCount) == self.name_counts.size:
            (<NameCount*>extend_zeroed(&self.name_counts, sizeof(NameCount))).name = number
        cdef NameCount* counted = <NameCount*>self.name_counts.data + number
        if counted.parent != parent.serial:
            (<NameCount*>extend(&self.displaced, sizeof(NameCount)))[0] = counted[0]
            counted.parent, counted.count = parent.serial, 0
        counted.count += 1
        return counted.count

    cdef int _add_text(self, Frame* frame, xmlNode* piece, xmlNode* end) except -1:
        cdef const char* text
        cdef size_t size = 0, length
        cdef bint is_blank = True
        self.draft.make_room()
        while piece != end:
            if piece.type == XML_ENTITY_REF_NODE:
                raise self.markup.fault(f"the entity &{name_of(piece.name)}; is not defined")
            if piece.type == XML_TEXT_NODE or piece.type == XML_CDATA_SECTION_NODE:
                # Past line 65,535 only texts record their line, and in another field.
                self.markup.line = piece.line if piece.line < LINE_OVERFLOW else <size_t>piece.psvi
                text = <const char*>piece.content
                length = strlen(text)
                size += length
                self._check_size(size)
                is_blank = is_blank and _is_blank(text)
                put_bytes(&self.draft.content, text, length)
            piece = piece.next
        if is_blank:
            self.draft.content.size -= size
            return 0
        if frame.role != ORDINARY_ROLE and frame.role != POSSIBILITY_ROLE:
            raise self.markup.fault(
                f"text stands directly inside <{name_of(frame.element.name)}>; wrap it in an "
                "element, or pass --format xml if this is not probabilistic XML",
                frame.line,
            )
        cdef Buffer* content = &self.draft.content
        if self.markup.is_doubting:
            self.markup.note_text(frame.element, Span(content.data + content.size - size, size))
        return self.draft.add_text(size)

    cdef inline int _check_size(self, size_t size) except -1:
        if size > MAX_TEXT_BYTES:
            raise self.markup.fault(f"a text is over the limit of {MAX_TEXT_BYTES >> 20} MiB")
        return 0

    cdef int _close(self, Frame* frame) except -1:
        if frame.listed and frame.listed != frame.children:
            raise self.markup.fault(
                f"<{name_of(frame.element.name)}> has {frame.listed} child-N attributes but "
                f"{frame.children} child elements; it needs one for each",
                frame.line,
            )
        if (frame.role == MUX_ROLE or frame.role == CHOICE_ROLE) and frame.total > 1 + 1e-6:
            self._note_excess(frame)
        cdef NameCount* displaced
        while self.displaced.size > frame.displaced_start:
            self.displaced.size -= sizeof(NameCount)
            displaced = <NameCount*>(self.displaced.data + self.displaced.size)
            (<NameCount*>self.name_counts.data)[displaced.name] = displaced[0]
        self.listed.size = frame.listed_start
        self.depth -= 1
        return self.draft.close()

    cdef int _note_excess(self, Frame* frame) except -1:
        cause = f"the children of <{name_of(frame.element.name)}> sum to {frame.total:.7g}"
        if frame.total > 1.02 + 1e-9:
            raise self.markup.fault(f"{cause}; their sum may be 1 at most", frame.line)
        if not self.rescaled:
            self.first_rescaled = str(self.markup.fault(cause, frame.line))
        self.rescaled += 1
        return 0

    cdef _warn(self):
        if self.rescaled:
            others = f", as were {self.rescaled - 1:,} more" if self.rescaled > 1 else ""
            log.warning("%s; rescaled to 1%s", self.first_rescaled, others)
        self.markup.finish()


cdef inline bint _is_blank(const char* text) noexcept:
    while text[0] == b" " or text[0] == b"\n" or text[0] == b"\t" or text[0] == b"\r":
        text += 1
    return text[0] == 0
