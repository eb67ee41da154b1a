"""Gathers from a node stream, by key, its roots' attributes and its detections' classes."""

cimport cython
from libc.stdint cimport uint8_t, uint32_t
from libc.stdlib cimport qsort
from libc.string cimport memcmp

from prtkq_stream.segment.buffer cimport (
    Buffer, Span, decode, extend, put_byte, put_bytes, put_uint32, release, span_of, take_varint,
    to_bytes,
)
from prtkq_stream.segment.records cimport (
    CLOSE, FRAGMENT, TEXT, WORDLESS_NAME, Attribute, Opening, take_attribute, take_opening,
)
from prtkq_stream.segment.strings cimport StringTable, intern, release_strings, string_at

cdef enum:
    LONGEST_CLASS_BYTES = 200


cdef struct Entry:
    uint32_t key
    uint32_t tree
    Span value


def gather(bytes structure not None, bytes content not None):
    """Two dicts of (trees, values): by attribute name, and by class.

    `trees` is uint32, in order. `values` has a NUL after each, which XML's text never holds.
    """
    cdef Columns attributes = Columns(), classes = Columns()
    cdef Span records = span_of(structure), texts = span_of(content)
    with nogil:
        _walk(records, texts.data, attributes, classes)
    return attributes.by_key(), classes.by_key()


cdef int _walk(
    Span records, const uint8_t* content, Columns attributes, Columns classes
) except -1 nogil:
    cdef const uint8_t* cursor = records.data
    cdef Opening opening
    cdef Span text, severed = Span(NULL, 0)
    cdef uint32_t trees = 0
    cdef size_t depth = 0
    cdef bint in_object = False, opens_slice = False
    while cursor < records.data + records.size:
        if cursor[0] == CLOSE:
            cursor += 1
            depth -= 1
            in_object = opens_slice = False
        elif cursor[0] == TEXT:
            cursor += 1
            text = Span(content, take_varint(&cursor))
            content += text.size
            if in_object:
                _add_class(classes, text, trees - 1)
            elif opens_slice:
                severed = text
            in_object = opens_slice = False
        else:
            take_opening(&cursor, &opening)
            opens_slice = trees == 0 and opening.name.size == 0
            if depth == 0 or opening.flags & FRAGMENT:
                _add_attributes(attributes, Span(content, opening.attribute_bytes), trees)
                trees, depth = trees + 1, 0
            depth += 1
            content += opening.attribute_bytes
            in_object = _is_object(&opening)
    # A cut may fall between an object and its class, and the next slice then lacks the name.
    if severed.size and classes.keys.count:
        _add_class(classes, severed, 0)
    return 0


cdef inline bint _is_object(const Opening* opening) noexcept nogil:
    return (
        opening.flags & WORDLESS_NAME
        and opening.name.size == 6
        and memcmp(opening.name.data, b"object", 6) == 0
    )


cdef inline int _add_class(Columns classes, Span name, uint32_t tree) except -1 nogil:
    return classes.add(name, tree, Span(name.data, 0)) if name.size <= LONGEST_CLASS_BYTES else 0


cdef int _add_attributes(Columns attributes, Span packed, uint32_t tree) except -1 nogil:
    cdef const uint8_t* cursor = packed.data
    cdef Attribute attribute
    while cursor < packed.data + packed.size:
        take_attribute(&cursor, &attribute)
        attributes.add(attribute.name, tree, attribute.value)
    return 0


@cython.final
cdef class Columns:
    cdef StringTable keys
    cdef Buffer entries, trees, values

    def __dealloc__(self):
        release_strings(&self.keys)
        release(&self.entries)
        release(&self.trees)
        release(&self.values)

    cdef int add(self, Span key, uint32_t tree, Span value) except -1 nogil:
        cdef uint32_t number = intern(&self.keys, key.data, key.size)
        (<Entry*>extend(&self.entries, sizeof(Entry)))[0] = Entry(number, tree, value)
        return 0

    cdef dict by_key(self):
        cdef Entry* entry = <Entry*>self.entries.data
        cdef size_t count = self.entries.size // sizeof(Entry)
        cdef dict columns = {}
        cdef uint32_t key
        if count:
            with nogil:
                qsort(entry, count, sizeof(Entry), _compare)
        cdef Entry* end = entry + count
        for key in range(self.keys.count):
            self.trees.size = self.values.size = 0
            while entry < end and entry.key == key:
                put_uint32(&self.trees, entry.tree)
                put_bytes(&self.values, entry.value.data, entry.value.size)
                put_byte(&self.values, 0)
                entry += 1
            name = decode(string_at(&self.keys, key))
            columns[name] = to_bytes(&self.trees), to_bytes(&self.values)
        return columns


cdef int _compare(const void* left, const void* right) noexcept nogil:
    cdef const Entry* a = <const Entry*>left
    cdef const Entry* b = <const Entry*>right
    if a.key != b.key:
        return -1 if a.key < b.key else 1
    return (a.value.data > b.value.data) - (a.value.data < b.value.data)
