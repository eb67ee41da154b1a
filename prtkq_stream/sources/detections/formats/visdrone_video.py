"""VisDrone's video and tracking tasks: a file for each sequence, with frame and track first."""

from typing import Any

from prtkq_stream.sources.detections.format import Format
from prtkq_stream.sources.detections.formats import visdrone
from prtkq_stream.sources.detections.head import Head
from prtkq_stream.sources.detections.readers.positional import positional_tables
from prtkq_stream.sources.detections.reading import Reading


def fits(row: list[Any]) -> bool:
    """MOTChallenge has as many columns, but -1 where the class would be."""
    is_numbered = all(value is not None and value.is_integer() for value in row[:2])
    return is_numbered and visdrone.fits(row[2:]) and row[7] >= 0 and max(row[2:6]) > 2


def read(reading: Reading, head: Head) -> None:
    for table in positional_tables(reading, head):
        visdrone.take_rows(reading, table, "image,track,")
    # As the data set names its pictures, so that the frames of several sequences stay apart.
    folder = f"{reading.stem}/" if reading.stem else ""
    reading.image_names = {frame: f"{folder}{frame:0>7}" for frame in reading.images}


FORMAT = Format(
    read, lambda head: head.mostly(fits), by_position=True, numbering=visdrone.NUMBERING
)
