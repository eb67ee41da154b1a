"""What a word is. Part of the index format: a change here needs a new format version.

A word is a run of letters and digits, with the marks on them. Case, compatibility forms,
ligatures and the marks that writers may leave out are folded. Scripts written without spaces have
no such runs to go by, so each of their characters is a word, and so is each pair of neighbours.
"""

from cpython.unicode cimport PyUnicode_4BYTE_KIND, PyUnicode_FromKindAndData

from unicodedata import category, normalize

from prtkq_stream.segment.buffer cimport Buffer, release, reserve

cdef enum:
    # Normalising sorts a letter's marks in quadratic time. Unicode's stream-safe form allows 30.
    MAX_MARKS = 30
    ALEF = 0x627
    CYRILLIC_IE = 0x435
    DIAERESIS = 0x308

# Letters that Unicode does not take apart.
cdef dict _PLAIN_LETTERS = str.maketrans({
    "ø": "o", "ł": "l", "đ": "d", "ħ": "h", "ŧ": "t", "ı": "i", "ꝛ": "r",
    "æ": "ae", "œ": "oe", "ꜳ": "aa", "ꜵ": "ao", "ꜷ": "au", "ꜹ": "av", "ꜻ": "av", "ꜽ": "ay",
    "ꝏ": "oo", "ꜩ": "tz", "ᵫ": "ue", "ꝡ": "vy",
    "\u0671": "\u0627",  # alef wasla
    "\u05f0": "\u05d5\u05d5", "\u05f1": "\u05d5\u05d9", "\u05f2": "\u05d9\u05d9",  # Yiddish
    # The private-use ligatures of MUFI and IMPACT, in which old print is transcribed.
    "\ueada": "st", "\ueba2": "si", "\ueba6": "ss", "\ueba7": "ssi", "\ueec4": "ck",
    "\ueec5": "ct", "\ueedc": "tz", "\uf4f9": "ll", "\uf502": "ch",
})


cpdef list index_words(str text):
    """The words under which `text` is indexed."""
    return _split(text, True)


def query_words(str text not None):
    """The words that an element needs in order to match `text`."""
    return _split(text, False)


cdef list _split(str text, bint single_characters):
    cdef list words = []
    cdef str run, word
    # Runs are found first, as folding turns some symbols into letters: "Acme™" is not "acmetm".
    for run in _runs(text, False):
        for word in _runs(_folded(run), True):
            _add_by_script(words, normalize("NFC", word), single_characters)
    return words


cdef str _folded(str run):
    """Decomposed, in lower case and in plain letters."""
    cdef Py_UCS4 character
    # Folding its case would make a letter of this mark.
    run = (<str>normalize("NFKD", run)).replace("\u0345", "")
    run = normalize("NFKD", run.casefold())
    for character in run:
        if _may_have_plain_form(character):
            return run.translate(_PLAIN_LETTERS)
    return run


cdef list _runs(str text, bint drop_optional_marks):
    cdef list runs = []
    cdef Buffer memory = Buffer(NULL, 0, 0)
    cdef Py_UCS4* run = <Py_UCS4*>reserve(&memory, len(text) * sizeof(Py_UCS4))
    cdef Py_ssize_t length = 0, marks = 0
    cdef Py_UCS4 character, base = 0
    try:
        for character in text:
            if _is_invisible(character):
                continue
            if _is_letter(character):
                base, marks = character, 0
            elif length and _is_mark(character):
                if marks == MAX_MARKS or (drop_optional_marks and _is_optional(character, base)):
                    continue
                marks += 1
            else:
                if length:
                    runs.append(PyUnicode_FromKindAndData(PyUnicode_4BYTE_KIND, run, length))
                length = 0
                continue
            run[length] = character
            length += 1
        if length:
            runs.append(PyUnicode_FromKindAndData(PyUnicode_4BYTE_KIND, run, length))
    finally:
        release(&memory)
    return runs


cdef int _add_by_script(list words, str word, bint single_characters) except -1:
    cdef Py_ssize_t start = 0, end, at
    cdef bint unspaced
    while start < len(word):
        unspaced = _is_unspaced(word[start])
        end = start + 1
        while end < len(word) and _is_unspaced(word[end]) == unspaced:
            end += 1
        if unspaced and end - start > 1:
            for at in range(start, end):
                if single_characters:
                    words.append(word[at:at + 1])
                if at + 1 < end:
                    words.append(word[at:at + 2])
        else:
            words.append(word[start:end])
        start = end
    return 0


cdef inline bint _is_letter(Py_UCS4 character) except -1:
    if character.isalnum():
        return not _is_halfwidth_mark(character)
    return _is_private(character) and <unsigned int>character in _PLAIN_LETTERS


cdef inline bint _is_mark(Py_UCS4 character) except -1:
    if character < 0x370:
        return character >= 0x300
    return _is_halfwidth_mark(character) or (<str>category(character))[0] == "M"


cdef inline bint _is_halfwidth_mark(unsigned int code) noexcept:
    """Unicode calls these voicing marks letters, but they decompose to marks."""
    return code in (0xFF9E, 0xFF9F)


cdef inline bint _is_optional(unsigned int mark, unsigned int base) noexcept:
    if base < 0x2B0 or 0x370 <= base <= 0x3FF or 0x5D0 <= base <= 0x5F2:  # Latin, Greek, Hebrew
        return True
    if 0x653 <= mark <= 0x655:  # madda and hamza, which on other letters are spelling
        return base == ALEF
    return (
        0x610 <= mark <= 0x6ED  # Arabic vowels and signs for recitation
        or 0x8CA <= mark <= 0x8FF
        or (mark == DIAERESIS and base == CYRILLIC_IE)
    )


cdef inline bint _may_have_plain_form(unsigned int code) noexcept:
    """Spares most words the look-ups in `_PLAIN_LETTERS`."""
    return (
        0xE6 <= code <= 0x167
        or 0x5F0 <= code <= 0x5F2
        or code in (0x671, 0x1D6B)
        or 0xA729 <= code <= 0xA761
        or _is_private(code)
    )


cdef inline bint _is_private(unsigned int code) noexcept:
    return 0xE000 <= code <= 0xF8FF


cdef inline bint _is_invisible(unsigned int code) noexcept:
    """A soft hyphen, tatweel, joiner or variation selector, none of which breaks a word."""
    return code in (0xAD, 0x640, 0x200C, 0x200D, 0x2060, 0xFEFF) or 0xFE00 <= code <= 0xFE0F


cdef inline bint _is_unspaced(unsigned int code) noexcept:
    return (
        0x0E00 <= code <= 0x0EFF  # Thai, Lao
        or 0x1000 <= code <= 0x109F  # Myanmar
        or 0x1780 <= code <= 0x17FF  # Khmer
        or 0x3005 <= code <= 0x30FF  # kana
        or 0x3400 <= code <= 0x9FFF  # Han, as are the rest
        or 0xF900 <= code <= 0xFAFF
        or 0x20000 <= code <= 0x3FFFF
    )
