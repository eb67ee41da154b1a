"""Pages as probabilistic XML."""

import re
from html import escape

from prtkq_stream.sources.document import META_NAMESPACE
from prtkq_stream.sources.ocr.layout import Box, Region, Word

# Soft hyphens would part a word, and XML has no place for the rest.
_DROPPED = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\u00ad\ud800-\udfff\ufffe\uffff]")


def document_xml(pages: list[bytes]) -> bytes:
    start = f'<ocr xmlns:meta="{META_NAMESPACE}" meta:tag-words="no">\n'.encode()
    return b"".join([start, *pages, b"</ocr>\n"])


def region_xml(region: Region) -> str:
    inside = "".join(_word(n) if isinstance(n, Word) else region_xml(n) for n in region.children)
    if not inside and region.kind != "page":
        return ""
    labels = "".join(f' meta:{name}="{_text(v)}"' for name, v in region.labels.items() if v)
    attributes = labels + _chance(region.probability) + _place(region.box)
    return f"<{region.kind}{attributes}>\n{inside}</{region.kind}>\n"


def _word(word: Word) -> str:
    if word.rivals:  # text in a <poss> is the word's own, so its readings add up in one answer
        texts = ((_text(text).strip(), chance) for text, chance in word.readings)
        inside = "".join(f"<poss{_chance(chance)}>{text}</poss>" for text, chance in texts if text)
        return inside and f"<word{_place(word.box)}><prob>{inside}</prob></word>\n"
    text = _text(word.text).strip()
    expansion = f' expansion="{_text(word.whole)}"' if word.whole else ""
    return text and f"<word{expansion}{_chance(word.probability)}{_place(word.box)}>{text}</word>\n"


def _chance(probability: float) -> str:
    return f' prob="{probability:.12g}"' if probability < 1 else ""


def _place(box: Box | None) -> str:
    return ' meta:bbox="{:.10g} {:.10g} {:.10g} {:.10g}"'.format(*box) if box else ""


def _text(text: str) -> str:
    return escape(_DROPPED.sub("", text))
