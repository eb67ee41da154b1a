"""Which document each image of each file goes into, and where in it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from prtkq_stream.errors import DocumentError
from prtkq_stream.sources.detections.grouping import Source
from prtkq_stream.sources.detections.maps import tile_named
from prtkq_stream.sources.detections.model import Heading
from prtkq_stream.sources.detections.naming import Names
from prtkq_stream.sources.detections.reading import Reading

_UNMOVED = (0.0, 0.0, 1.0)


class Layer(NamedTuple):
    reading: Reading
    names: Names


def ids_of(reading: Reading) -> dict[str | None, str | None]:
    """By what its records call them, in the order of their documents."""
    ids: dict[str | None, str | None] = dict(reading.image_names)
    for name in reading.images:
        ids.setdefault(name, name or reading.unnamed)
    return ids


def place(
    layers: Sequence[Layer], origin: str | None, crs: str | None, lacking: set[str]
) -> tuple[list[Source], list[Heading]]:
    """With an `origin`, images of one id are one document, and documents are in order of id.

    Tiles of the `lacking` images are left out.
    """
    headings: dict[object, Heading] = {}
    placed = []
    for at, (reading, names) in enumerate(layers):
        if (tile := tile_named(reading.stem)) and tile.image in lacking:
            continue
        keys: dict[str | None, object] = {}
        moves = {}
        for name, own_id in ids_of(reading).items():
            id, moves[name] = _destination(reading, own_id)
            keys[name] = id if origin else (at, name)
            alias = name if reading.has_aliases and id == own_id else None
            heading = Heading(id, origin or reading.origin, reading.meta, alias)
            headings.setdefault(keys[name], heading)
        shifts = [moves[name] for name in reading.images]
        # Map coordinates are the same in every tile.
        is_moved = crs is None and any(shift != _UNMOVED for shift in shifts)
        placed.append((reading, names, keys, np.array(shifts) if is_moved else None))
    order = {key: at for at, key in enumerate(sorted(headings, key=str) if origin else headings)}
    sources = [
        Source(
            reading, names, np.array([order[keys[one]] for one in reading.images], np.int32), moved
        )
        for reading, names, keys, moved in placed
    ]
    return sources, [headings[key] for key in order]


def _destination(reading: Reading, id: str | None) -> tuple[str, tuple[float, float, float]]:
    options = reading.options
    tile = tile_named(id) if options.merge_tiles else None
    if tile and reading.stays_in_fractions:
        raise DocumentError(
            f"{reading.origin}: its coordinates are fractions of a tile whose size is unknown, "
            "so tiles cannot be merged; give that as --image-size, or leave out --merge-tiles"
        )
    id = options.id or (tile.image if tile else id)
    if id is None:
        raise DocumentError(f"{reading.origin}: an image with no name needs an id")
    return id, tile.move if tile else _UNMOVED
