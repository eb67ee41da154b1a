"""Synthetic detections, written as CSV, COCO results or GeoJSON."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.corpora import making

_CLASSES = (
    *("plane", "ship", "storage-tank", "harbor", "bridge", "large-vehicle", "small-vehicle"),
    *("helicopter", "roundabout", "swimming-pool", "tennis-court", "container-crane"),
)
_PIXELS_PER_BOX = 80_000
_DOUBLED = 0.1
_ROWS_AT_ONCE = 100_000

# What comes before the rows, a row, what parts rows, and what ends the file.
_SYNTAXES = {
    "csv": (
        "image,class,score,xmin,ymin,xmax,ymax\n",
        "P{0:06},{1},{2:.4f},{3:.1f},{4:.1f},{5:.1f},{6:.1f}",
        "\n",
        "\n",
    ),
    "json": (
        "[",
        '{{"image_id": {0}, "category_id": {9}, "bbox": [{3:.1f}, {4:.1f}, {7:.1f}, {8:.1f}], '
        '"score": {2:.4f}}}',
        ", ",
        "]",
    ),
    "geojson": (
        '{"type": "FeatureCollection", "features": [\n',
        '{{"type": "Feature", "properties": {{"image": "P{0:06}", "class": "{1}", '
        '"score": {2:.4f}}}, "geometry": {{"type": "Polygon", "coordinates": [[[{3:.1f}, {4:.1f}], '
        "[{5:.1f}, {4:.1f}], [{5:.1f}, {6:.1f}], [{3:.1f}, {6:.1f}], [{3:.1f}, {4:.1f}]]]}}}}",
        ",\n",
        "\n]}\n",
    ),
}


@dataclass(frozen=True, slots=True)
class Survey:
    """Boxes of 10 to 80 pixels, a tenth of them a second opinion on the one before."""

    rows: int
    images: int
    syntax: str = "csv"
    shuffled: bool = False
    piled: bool = False
    """All lie within a few pixels of one place."""

    def file(self, folder: Path) -> Path:
        kind = "-shuffled" * self.shuffled + "-piled" * self.piled
        path = folder / f"survey-{self.rows}-{self.images}{kind}.{self.syntax}"
        if not path.exists():
            start, row, between, end = _SYNTAXES[self.syntax]
            with making(path) as partial, partial.open("w") as out:
                for at, rows in enumerate(self._batches()):
                    out.write(between if at else start)
                    out.write(between.join(row.format(*values) for values in rows))
                out.write(end)
        return path

    def _batches(self) -> Iterator[Iterator[tuple[object, ...]]]:
        draw, count = np.random.default_rng(1), self.rows
        side = 4 if self.piled else (_PIXELS_PER_BOX * count / self.images) ** 0.5
        images = np.arange(count) * self.images // count
        corners, sizes = draw.uniform(0, side, (count, 2)), draw.uniform(10, 80, (count, 2))
        doubled = np.flatnonzero(draw.random(count) < _DOUBLED)
        corners[doubled], sizes[doubled] = corners[doubled - 1] + 1, sizes[doubled - 1]
        classes, scores = draw.integers(len(_CLASSES), size=count), draw.uniform(0.05, 1, count)
        order = draw.permutation(count) if self.shuffled else np.arange(count)
        for rows in np.array_split(order, -(-count // _ROWS_AT_ONCE)):
            low, size, names = corners[rows], sizes[rows], np.array(_CLASSES)[classes[rows]]
            columns = images[rows], names, scores[rows], *low.T, *(low + size).T, *size.T
            yield zip(*(column.tolist() for column in (*columns, classes[rows])), strict=True)
