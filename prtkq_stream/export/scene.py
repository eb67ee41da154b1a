"""What there is to see: an image, map or page, its picture, its objects, and an answer in it.

The plot and the explorer both draw this. Every coordinate is the document's own.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

from prtkq_stream.export.matching import Matcher
from prtkq_stream.export.pictures import PictureFile, Pictures
from prtkq_stream.export.pixels import PictureError
from prtkq_stream.export.places import Box, Point, corners_of, page_of
from prtkq_stream.geometry.scale import LARGEST_FRACTION, radius
from prtkq_stream.index import Index
from prtkq_stream.options import Distance
from prtkq_stream.query import Query
from prtkq_stream.result import Evidence, KeywordChance
from prtkq_stream.search.describe.places import Element
from prtkq_stream.sources.document import LONGITUDE_LATITUDE

# Our importers give these a box, but they only group what is there.
_CONTAINERS = frozenset(("image", "region", "spot", "page", "block", "line"))
_ELEMENTS_SAMPLED = 100
_MARGIN = 1.15


class Shape(NamedTuple):
    dewey: str
    label: str
    probability: float
    corners: list[Point]
    keyword: int | None
    """The place among `Matcher.keywords` of one that it has."""


class Picture(NamedTuple):
    file: PictureFile
    width: int
    height: int


@dataclass(frozen=True, slots=True)
class Scene:
    document: str
    page: int | None
    metadata: Mapping[str, str]
    """The root's attributes."""
    crs: str | None
    extent: Box | None
    """What its picture covers, or else its objects."""
    picture: Picture | None = None
    note: str = ""
    """Why the picture is missing, or doubtful."""

    @property
    def title(self) -> str:
        return f"page {self.page} of {self.document}" if self.page else self.document

    def radius(self, distance: Distance, attributes: Mapping[str, str], at: Point) -> Point | None:
        """A distance from an element, in units of x and of y. None if there is no scale."""
        return radius(distance, {**self.metadata, **attributes}, *at)

    def aspect(self, y: float) -> float:
        """How long a unit of y is drawn, in units of x."""
        if self.picture and self.extent:
            across, down = self.picture.width, self.picture.height
            return down / self.extent.height / (across / self.extent.width)
        return 1 / max(0.01, math.cos(math.radians(y))) if self.crs == LONGITUDE_LATITUDE else 1


class Focus(NamedTuple):
    """One element, with the grounds for its probability."""

    dewey: str
    outline: list[Point]
    reach: list[Point] | None
    """In a near query, the edge of what is near it."""
    grounds: list[Shape]
    window: Box
    """Shows all of these, with a margin."""


def find_scene(index: Index, document: str, page: int | None, pictures: Pictures | None) -> Scene:
    root = next(index.elements(document))
    dewey = f"1.{page}" if page else "1"
    sample = islice(index.elements(document, dewey), _ELEMENTS_SAMPLED)
    # The image or page itself, or else an object that shows what its coordinates are like.
    placed = next((element for element in sample if corners_of(element.attributes)), None)
    if placed is None:
        return Scene(document, page, root.attributes, root.attributes.get("crs"), None)
    used = Box.around(corners_of(placed.attributes) or ())
    crs = placed.attributes.get("crs") or root.attributes.get("crs")
    scene = Scene(document, page, root.attributes, crs, used if placed.dewey == dewey else None)
    if not pictures:
        return scene
    try:
        return _with_picture(scene, used, _find_picture(scene, placed.attributes, pictures))
    except PictureError as error:
        return replace(scene, note=str(error))


def objects_in(index: Index, scene: Scene, matcher: Matcher, window: Box | None) -> Iterator[Shape]:
    top = f"1.{scene.page}" if scene.page else "1"
    for element in index.elements(scene.document, top, bbox=window):
        label, chance = _reading(element, matcher)
        if label and (corners := corners_of(element.attributes)):
            yield Shape(element.dewey, label, chance, corners, matcher.keyword_of(label))


def focus_on(
    scene: Scene,
    dewey: str,
    attributes: Mapping[str, str],
    evidence: Iterable[Evidence | KeywordChance],
    matcher: Matcher,
) -> Focus | None:
    """An element with no shape takes the box around its grounds. None if they have none either."""
    places = {keyword.text: place for place, keyword in enumerate(matcher.keywords)}
    grounds = {
        match.dewey: Shape(match.dewey, match.snippet, match.probability, corners, places.get(text))
        for text, matches in reversed([(item.keyword, item.matches) for item in evidence])
        for match in matches
        if (corners := corners_of(match.attributes))
        # Above its pages, a scan has no coordinates.
        if scene.page or not page_of(match)
    }
    points = [point for shape in grounds.values() for point in shape.corners]
    if outline := corners_of(attributes):
        reach = _reach(scene, attributes, outline, matcher.query)
    elif points:
        outline, reach = Box.around(points).corners, None
    else:
        return None
    shown = [*(reach or outline), *points]
    heights = [Box.around(shape.corners).height for shape in grounds.values()]
    window = _window(scene, Box.around(shown), min(heights, default=Box.around(outline).height))
    return Focus(dewey, outline, reach, list(grounds.values()), window)


def _reading(element: Element, matcher: Matcher) -> tuple[str, float]:
    """Of rival readings, the likeliest that the query asks for, or else the likeliest."""
    if element.readings and not element.text:
        return min(element.readings, key=lambda reading: matcher.keyword_of(reading[0]) is None)
    name = "" if element.tag in _CONTAINERS else element.tag
    return element.text or name, element.probability


def _find_picture(scene: Scene, placed: Mapping[str, str], pictures: Pictures) -> Picture:
    if scene.crs:
        raise PictureError("pictures are not placed under map coordinates")
    name = scene.metadata.get("picture")
    of_page = pictures.like([placed.get("image", "")]) if scene.page and not name else None
    if name:
        file = pictures.named(name)
    else:
        file = of_page or pictures.like([scene.document, scene.metadata.get("name", "")])
    if file is None:
        raise PictureError(f"the pictures' folder has no picture {name or scene.document!r}")
    if scene.page and scene.page > 1:
        if scene.page <= pictures.open(file).frames:
            file = file._replace(frame=scene.page - 1)
        elif not of_page:
            raise PictureError(f"{file.path.name} has no page {scene.page}")
    raster = pictures.open(file)
    return Picture(file, raster.width, raster.height)


def _with_picture(scene: Scene, used: Box, picture: Picture) -> Scene:
    """`used` is the box of the page, or of the objects."""
    extent, note = Box(0, 0, picture.width, picture.height), ""
    if scene.page and scene.extent and used.xmin == used.ymin == 0 and used.width and used.height:
        extent = used  # ALTO may measure in tenths of a millimetre.
    elif max(used.xmax, used.ymax) <= LARGEST_FRACTION:
        extent = Box(0, 0, 1, 1)
    elif max(used.xmax / picture.width, used.ymax / picture.height) > LARGEST_FRACTION:
        note = (
            f"the outlines reach far beyond {picture.file.path.name}, which has "
            f"{picture.width} × {picture.height} pixels; they may be of a larger copy"
        )
    return replace(scene, extent=extent, picture=picture, note=note)


def _reach(
    scene: Scene, attributes: Mapping[str, str], outline: list[Point], query: Query
) -> list[Point] | None:
    radii = query.near and scene.radius(query.near.distance, attributes, Box.around(outline).centre)
    size = max(abs(number) for point in outline for number in point)
    # Too small to tell from the outline, or too large to draw.
    if not radii or not all(1e-12 * size < length < 1e100 for length in radii):
        return None
    across, down = radii

    import shapely

    x0, y0 = outline[0]
    unit = [((x - x0) / across, (y - y0) / down) for x, y in outline]
    # As a line, an outline may cross itself or have no area.
    edge = shapely.LineString([*unit, unit[0]]).buffer(1, quad_segs=12)
    return [(x0 + x * across, y0 + y * down) for x, y in edge.exterior.coords]


def _window(scene: Scene, shown: Box, word_height: float) -> Box:
    (x, y), extent = shown.centre, scene.extent or shown
    aspect = scene.aspect(y)
    least = 1e-9 * max(abs(x), abs(y))
    if scene.page:
        # A word is read with those around it.
        least = min(18 * word_height, scene.extent.width if scene.extent else math.inf)
    elif scene.picture:
        least = 48 * extent.width / scene.picture.width
    elif not shown.width and not shown.height:
        least = max(extent.width, extent.height * aspect, 1e-3) / 10
    width = max(shown.width * _MARGIN, least, 1e-12)
    height = max(shown.height * _MARGIN, least / 2 / aspect, 1e-12)
    return shown.resized(width, height)
