"""Files of detections to documents."""

import os
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TYPE_CHECKING

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.grouping import SHEET_ROWS
from prtkq_stream.sources.detections.images import read_sheets
from prtkq_stream.sources.detections.layout.writer import STREAMED_ROWS, documents_of
from prtkq_stream.sources.detections.model import Sheet
from prtkq_stream.sources.document import Document
from prtkq_stream.sources.files import InputFile, out_of_memory
from prtkq_stream.sources.options import InputOptions

if TYPE_CHECKING:
    from prtkq_stream.calibration.model import Calibration

Found = Sequence[Document | DocumentError]

_SHEETS_AHEAD = 2


def import_detections(
    files: Sequence[InputFile], options: InputOptions
) -> Iterator[Document | DocumentError]:
    """The next sheets are laid out on other threads, while the caller indexes the one before."""
    try:
        calibration = loaded(options.calibration)
    except DocumentError as error:
        yield error
        return
    ahead: deque[Future[Found]] = deque()
    with ThreadPoolExecutor(_SHEETS_AHEAD, "prtkq-layout") as threads:
        for sheet in read_sheets(files, options):
            if (
                isinstance(sheet, Sheet)
                and SHEET_ROWS // 4 < len(sheet.detections) <= STREAMED_ROWS
            ):
                ahead.append(_started(threads, sheet, calibration))
                if len(ahead) > _SHEETS_AHEAD:
                    yield from ahead.popleft().result()
                continue
            while ahead:
                yield from ahead.popleft().result()
            yield from _documents(sheet, calibration) if isinstance(sheet, Sheet) else [sheet]
        while ahead:
            yield from ahead.popleft().result()


def _started(
    threads: ThreadPoolExecutor, sheet: Sheet, calibration: "Calibration | None"
) -> Future[Found]:
    try:
        return threads.submit(_documents, sheet, calibration)
    except RuntimeError:  # there is no memory for another thread's stack
        done: Future[Found] = Future()
        done.set_result(_documents(sheet, calibration))
        return done


def loaded(calibration: "os.PathLike[str] | str | Calibration | None") -> "Calibration | None":
    if not isinstance(calibration, str | os.PathLike):
        return calibration
    from prtkq_stream.calibration.file import load_calibration

    return load_calibration(calibration)


def _documents(sheet: Sheet, calibration: "Calibration | None") -> Found:
    try:
        return documents_of(sheet, calibration)
    except MemoryError:
        return [out_of_memory(origin) for origin in {heading.origin for heading in sheet.headings}]
