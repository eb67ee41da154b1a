"""OCR files to documents, and what their reader should know about them."""

import logging
import re
from itertools import pairwise

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.document import Document
from prtkq_stream.sources.ocr.format import OcrFormat
from prtkq_stream.sources.ocr.hyphens import join_hyphenated
from prtkq_stream.sources.ocr.layout import Region, words_in
from prtkq_stream.sources.ocr.writer import document_xml, region_xml
from prtkq_stream.sources.xml.refusal import Refusal

# Thai, Lao, Burmese, Khmer, kana and Han
_UNSPACED_PAIR = re.compile(
    "[\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3041-\u30ff\u3400-\u9fff]{2}"
)

log = logging.getLogger(__name__)


class OcrImporter:
    """What is true of many pages is told once, by `warn` at the end of a run."""

    def __init__(self, scale: float | None) -> None:
        self._scale = scale
        self._impossible = 0
        self._first_impossible: tuple[str, str] | None = None
        self._first_unspaced: str | None = None

    def read(self, format: OcrFormat, source: Document) -> Document:
        pages: list[bytes] = []
        best = 0.0

        def add_page(page: Region) -> None:
            nonlocal best
            best = max(best, self._survey(page, source.origin))
            join_hyphenated(page)
            pages.append(region_xml(page).encode())

        try:
            format.read(source, self._scale, add_page)
        except Refusal as refusal:
            place = f"{source.origin}:{refusal.line}" if refusal.line else source.origin
            raise DocumentError(f"{place}: {refusal}") from None
        if not pages:
            raise DocumentError(f"{source.origin}:1: this is not {format.title}: it has no page")
        if 0 < best <= 0.01:
            log.warning(
                "%s: no word is likelier than 0.01; if a confidence of 1 means certainty, "
                "pass --score-scale 1",
                source.origin,
            )
        return Document(source.id, source.origin, document_xml(pages))

    def warn(self) -> None:
        if self._first_impossible:
            others = f", like {self._impossible - 1:,} more words" if self._impossible > 1 else ""
            log.warning(
                "%s: %r occurs with probability 0%s, so no query finds it",
                *self._first_impossible,
                others,
            )
        if self._first_unspaced:
            log.warning(
                "%s: OCR cuts text without spaces anywhere, and a keyword must lie in one piece; "
                "to find a word however it is cut, give each character as a keyword",
                self._first_unspaced,
            )

    def _survey(self, page: Region, origin: str) -> float:
        """Return the probability of its likeliest word."""
        words = [(w.text, w.probability * held) for w, held in words_in(page) if w.text.strip()]
        for text, probability in words:
            if probability == 0 and any(map(str.isalnum, text)):
                self._impossible += 1
                self._first_impossible = self._first_impossible or (origin, text[:40])
        seams = (a[-1] + b[0] for (a, _), (b, _) in pairwise(words))
        if not self._first_unspaced and any(map(_UNSPACED_PAIR.match, seams)):
            self._first_unspaced = origin
        return max((probability for _, probability in words), default=0)
