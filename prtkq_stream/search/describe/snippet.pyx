"""Cuts an element's text down to the words asked for."""

from libc.stdint cimport uint8_t

from prtkq_stream.search.describe.terms cimport Terms
from prtkq_stream.search.describe.texts cimport Texts
from prtkq_stream.segment.buffer cimport Span
from prtkq_stream.segment.records cimport FRAGMENT, Attribute, take_attribute
from prtkq_stream.segment.stored.passages cimport text_of
from prtkq_stream.segment.words cimport is_word_byte

cdef enum:
    SHORT_TEXT_BYTES = 160
    CONTEXT_BYTES = 32
    FEW_NODES = 64
    SEARCHED_BYTES = 1024 * 1024


# Text with its white space collapsed. There is room for a space after every byte of a short text.
cdef struct Line:
    size_t size
    uint8_t data[2 * SHORT_TEXT_BYTES]


cdef str whole_text(Texts texts, list keywords):
    """All the text below an element, if it is short and shows every keyword; else nothing."""
    if texts.opening.flags & FRAGMENT or texts.segment.end_of(texts.node) - texts.node > FEW_NODES:
        return ""
    cdef size_t read = 0
    cdef Span match
    cdef Line line
    line.size = 0
    texts.rewind(False, SEARCHED_BYTES)
    while texts.next_text():
        read += texts.text.size
        if read > SHORT_TEXT_BYTES:
            return ""
        _add_words(&line, texts.text)
    for terms in keywords:
        if not (<Terms>terms).find(Span(&line.data[0], line.size), &match):
            return ""
    return _decoded(&line)


cdef str excerpt(Texts texts, Terms terms):
    """Where an element has one of the terms: in its text, an attribute or else its name."""
    cdef Span text, match
    texts.rewind(True, SEARCHED_BYTES)
    while texts.next_text():
        text = Span(texts.text.data, min(texts.text.size, <size_t>SEARCHED_BYTES))
        if terms.find(text, &match):
            return _window(text, match)
    return _attribute_excerpt(texts.attributes, terms) or _name_excerpt(texts)


cdef str _attribute_excerpt(Span attributes, Terms terms):
    cdef const uint8_t* cursor = attributes.data
    cdef Attribute attribute
    cdef Span match
    while cursor < attributes.data + attributes.size:
        take_attribute(&cursor, &attribute)
        if attribute.has_words and terms.find(attribute.value, &match):
            return f'{text_of(attribute.name)}="{_window(attribute.value, match)}"'
    return ""


cdef str _name_excerpt(Texts texts):
    cdef str beginning = ""
    cdef Span text
    texts.rewind(True, SEARCHED_BYTES)
    if texts.next_text():
        text = Span(texts.text.data, min(texts.text.size, <size_t>SHORT_TEXT_BYTES))
        beginning = _window(text, Span(text.data, 0))
    if not texts.opening.name.size:
        return beginning
    return f"<{text_of(texts.opening.name)}> {beginning}".rstrip()


cdef str _window(Span text, Span match):
    """A match with some context, cut between words where possible."""
    cdef Py_ssize_t size = text.size, start = match.data - text.data
    cdef Py_ssize_t stop = start + min(match.size, <size_t>SHORT_TEXT_BYTES)
    cdef Py_ssize_t left = max(start - CONTEXT_BYTES, 0), right = min(stop + CONTEXT_BYTES, size)
    if left:
        while left < start and is_word_byte(text.data[left - 1]):
            left += 1
    if right < size:
        while right > stop and is_word_byte(text.data[right]):
            right -= 1
    cdef Line line
    line.size = 0
    _add_words(&line, Span(text.data + left, right - left))
    return _decoded(&line)


cdef inline void _add_words(Line* line, Span text) noexcept:
    cdef bint needs_space = line.size > 0
    cdef size_t at
    for at in range(text.size):
        if text.data[at] <= b" ":  # XML allows no other control characters than white space
            needs_space = line.size > 0
            continue
        line.data[line.size] = b" "
        line.size += needs_space
        line.data[line.size] = text.data[at]
        line.size += 1
        needs_space = False


cdef inline str _decoded(Line* line):
    # A cut may fall inside a character.
    return (<char*>line.data)[:line.size].decode("utf-8", "ignore")
