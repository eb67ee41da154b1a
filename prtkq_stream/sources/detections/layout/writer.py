"""A sheet of images as documents of probabilistic XML."""

import io
from functools import partial
from typing import TYPE_CHECKING, Any, BinaryIO

from prtkq_stream.sources.detections.layout.markup import Markup
from prtkq_stream.sources.detections.layout.plan import Plan, escaped, plan
from prtkq_stream.sources.detections.model import Heading, Sheet
from prtkq_stream.sources.document import META_NAMESPACE, Document

if TYPE_CHECKING:
    from prtkq_stream.calibration.model import Calibration

STREAMED_ROWS = 2**16
"""An image with more detections is written only as it is read."""

_ROOT = b'<image xmlns:m="%s" m:tag-words="no" m:name="%%s"' % META_NAMESPACE.encode()


def documents_of(sheet: Sheet, calibration: "Calibration | None" = None) -> list[Document]:
    planned = plan(sheet, calibration)
    if len(sheet.headings) == 1 and len(planned.rows) > STREAMED_ROWS:
        id, origin, meta, _ = sheet.headings[0]
        return [Document(id, origin, partial(_open, sheet.headings[0], planned), meta=meta)]
    return [
        Document(id, origin, _ROOT % escaped(id) + rest, meta=meta)
        for (id, origin, meta, _), rest in zip(
            sheet.headings, Markup(planned).by_image(), strict=True
        )
    ]


def _open(heading: Heading, planned: Plan) -> BinaryIO:
    return io.BufferedReader(_Stream(_ROOT % escaped(heading.id), Markup(planned)))


class _Stream(io.RawIOBase):
    def __init__(self, start: bytes, rest: Markup) -> None:
        self._written, self._rest = memoryview(start), rest

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        written = self._written or memoryview(self._rest.read(2**18))
        count = min(len(buffer), len(written))
        buffer[:count], self._written = written[:count], written[count:]
        return count
